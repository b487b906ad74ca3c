"""The rule engines, and the passes from one model to the next. A rule works on one element, and a pass on a model."""
