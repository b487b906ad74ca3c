"""Where a net's places and transitions go, in the grid units of GreatSPN's editor: a place is 2 across."""

from __future__ import annotations

import math
from collections.abc import Mapping
from statistics import fmean

from faultloom.metamodels.core.expressions import ZERO
from faultloom.metamodels.net.net import Net, Point

Key = tuple[bool, str]  # whether it is a place, and its id
Layers = list[list[Key]]
ROW = 6.0
LETTER = 0.42  # the width of one
LONGEST_NAME = 30  # of those that get their full room
SWEEPS = 6


def net_layout(net: Net, left: float = 4.0, spread: float = 1.0) -> tuple[dict[str, Point], dict[str, Point]]:
    """The centres of the places and of the transitions: the file's, `spread` times as far apart, or else new ones."""
    given = {(True, each.id): each.position for each in net.places}
    given |= {(False, each.id): each.position for each in net.transitions}
    points = {key: (point[0] * spread, point[1] * spread) for key, point in given.items() if point}
    if len(set(points.values())) < len(given):
        points = _arranged(net)
    x, y = (min((point[axis] for point in points.values()), default=0) for axis in (0, 1))
    moved = {key: (point[0] - x + left, point[1] - y + 4) for key, point in points.items()}
    return (
        {name: point for (is_place, name), point in moved.items() if is_place},
        {name: point for (is_place, name), point in moved.items() if not is_place},
    )


def _arranged(net: Net) -> dict[Key, Point]:
    """Each connected part is a block of columns, and the blocks fill shelves."""
    neighbours: dict[Key, list[Key]] = {(True, place.id): [] for place in net.places}
    for transition in net.transitions:
        neighbours[False, transition.id] = [(True, place) for place in dict.fromkeys(transition.references)]
        for place in neighbours[False, transition.id]:
            neighbours[place].append((False, transition.id))
    seen: set[Key] = set()
    starts = [*((True, place.id) for place in net.places if place.tokens != ZERO), *neighbours]
    blocks = [_block(_layers(start, neighbours, seen), neighbours) for start in starts if start not in seen]
    shelf = max([50.0, 1.4 * math.sqrt(sum(width * height for _, width, height in blocks))])
    points: dict[Key, Point] = {}
    x = y = tallest = 0.0
    for block, width, height in blocks:
        if x and x + width > shelf:
            x, y, tallest = 0.0, y + tallest, 0.0
        points |= {key: (x + point[0], y + point[1]) for key, point in block.items()}
        x, tallest = x + width, max(tallest, height)
    return points


def _layers(start: Key, neighbours: Mapping[Key, list[Key]], seen: set[Key]) -> Layers:
    """By distance from the start. A net is bipartite, so every arc joins two columns that are side by side."""
    seen.add(start)
    layers = [[start]]
    while following := list(dict.fromkeys(near for key in layers[-1] for near in neighbours[key] if near not in seen)):
        seen.update(following)
        layers.append(following)
    return layers


def _block(layers: Layers, neighbours: Mapping[Key, list[Key]]) -> tuple[dict[Key, Point], float, float]:
    """The centres, the width and the height. Each node moves toward its neighbours' mean row, to cross fewer arcs."""
    rows = {key: index - (len(layer) - 1) / 2 for layer in layers for index, key in enumerate(layer)}
    for sweep in range(SWEEPS):
        for layer in layers if sweep % 2 else reversed(layers):
            wanted = {key: fmean([rows[near] for near in neighbours[key]] or [0]) for key in layer}
            layer.sort(key=wanted.__getitem__)
            rows |= {key: index - (len(layer) - 1) / 2 for index, key in enumerate(layer)}
    tallest = max(map(len, layers))
    points: dict[Key, Point] = {}
    x = 0.0
    for layer in layers:
        longest = min(max(len(name) for _, name in layer), LONGEST_NAME)
        width = 2 * math.ceil(max(7, longest * LETTER + 2, min(tallest, 24)) / 2)  # steep arcs would graze their column
        points |= {key: (x + width / 2, (rows[key] + (tallest - 1) / 2) * ROW) for key in layer}
        x += width
    return points, x, tallest * ROW + 1
