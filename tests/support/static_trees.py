"""Random static trees, and their measures by plain enumeration in exact fractions."""

import itertools
import math
import random
from fractions import Fraction

from faultloom.metamodels.tree.elements import BasicEvent, HouseEvent
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.gates import And, Not, Or, Vote, Xor
from faultloom.metamodels.tree.laws import FixedProbability


def event(name, probability):
    return BasicEvent(id=name, law=FixedProbability(probability))


def tree_of(*elements):
    return FaultTree(top=elements[0].id, elements=elements)


def random_static_tree(seed, *, coherent=False, most_events=7):
    rng = random.Random(seed)
    chances = (0.5, 0.1, 0.03, 0.9, 1e-9, 1e-20, 0.0, 1.0) if seed % 3 else (0.5, 0.2, 0.1, 0.03, 0.7)
    elements = [event(f"e{i}", rng.choice(chances)) for i in range(rng.randint(1, most_events))]
    if rng.random() < 0.2:
        elements.append(HouseEvent(id="switch", state=rng.random() < 0.5))
    unused = [element.id for element in elements]
    for number in range(rng.randint(1, 9)):
        rng.shuffle(unused)
        fresh = [unused.pop() for _ in range(min(len(unused), rng.randint(1, 3)))]
        inputs = tuple(dict.fromkeys(fresh + [rng.choice(elements).id for _ in range(rng.randint(0, 2))]))
        kind = rng.choice([And, And, Or, Or, Vote] + ([] if coherent else [Not, Xor]))
        extra = {"k": rng.randint(1, len(inputs))} if kind is Vote else {}
        elements.append(kind(id=f"g{number}", inputs=inputs[:1] if kind is Not else inputs, **extra))
        unused.append(elements[-1].id)
    return tree_of(rng.choice([And, Or])(id="top", inputs=tuple(unused)), *elements)


def is_failed(order, failed):
    state = {}
    for node in order:
        count = sum(state[name] for name in node.references)
        match node:
            case BasicEvent():
                state[node.id] = node.id in failed
            case HouseEvent():
                state[node.id] = node.state
            case Xor():
                state[node.id] = count % 2 == 1
            case Not():
                state[node.id] = count == 0
            case _:
                state[node.id] = count >= {And: len(node.inputs), Or: 1}.get(type(node), getattr(node, "k", 0))
    return state[order[-1].id]


class Enumeration:
    def __init__(self, tree):
        order = tree.bottom_up(tree.top)
        self.chances = {node.id: Fraction(node.law.probability) for node in order if isinstance(node, BasicEvent)}
        sizes = range(len(self.chances) + 1)
        self.worlds = [frozenset(chosen) for size in sizes for chosen in itertools.combinations(self.chances, size)]
        self.failing = [world for world in self.worlds if is_failed(order, world)]
        self.cut_sets = [world for world in self.failing if not any(other < world for other in self.failing)]

    def probability(self, worlds=None, **fixed):
        chances = (self.chances | fixed).items()
        worlds = self.failing if worlds is None else worlds
        return sum(math.prod(p if name in world else 1 - p for name, p in chances) for world in worlds)

    def through(self, name):
        """The probability that a minimal cut set with this event has occurred."""
        sets = [cut for cut in self.cut_sets if name in cut]
        return self.probability([world for world in self.worlds if any(cut <= world for cut in sets)])
