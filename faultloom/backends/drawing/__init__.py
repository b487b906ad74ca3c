"""Pictures of models: where each element goes, and its shapes in SVG."""
