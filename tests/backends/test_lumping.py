import numpy as np

from faultloom.backends.lumping import Moves


def classes(moves, shown, *, digits=14, kinds=None, **options):
    """Each move is its owner and its pairs of target and weight."""
    entries = np.array([entry for _, pairs in moves for entry in pairs]).reshape(-1, 2)
    owners, starts = np.array([owner for owner, _ in moves], int), np.cumsum([0, *(len(pairs) for _, pairs in moves)])
    table = Moves(owners, starts, entries[:, 0].astype(int), entries[:, 1], digits)
    return table.lumped(np.array(shown), kinds=None if kinds is None else np.array(kinds), **options).tolist()


def test_rates_into_one_class_add_up_to_the_digits_asked():
    moves = [(0, [(3, 0.1), (4, 0.2)]), (1, [(3, 0.3)]), (2, [(4, 0.3 + 1e-13)])]
    assert classes(moves, [0, 0, 0, 1, 1]) == [0, 0, 1, 2, 2]
    assert classes(moves, [0, 0, 0, 1, 1], digits=11) == [0, 0, 0, 1, 1]


def test_a_difference_is_carried_back_along_a_path():
    assert classes([(n, [(n + 1, 1.0)]) for n in range(4)], [0, 0, 0, 0, 1]) == [0, 1, 2, 3, 4]


def test_rates_within_a_class_matter_only_for_moves_with_kinds():
    moves = [(0, [(1, 5.0), (2, 1.0)]), (1, [(2, 1.0)])]
    assert classes(moves, [0, 0, 1]) == [0, 0, 1]
    assert classes(moves, [0, 0, 1], kinds=[0, 0]) == [0, 1, 2]


def test_kinds_always_count_and_copies_if_asked():
    moves = [(0, [(2, 1.0)]), (0, [(2, 1.0)]), (1, [(2, 1.0)])]
    assert classes(moves, [0, 0, 1], kinds=[0, 0, 0]) == [0, 0, 1]
    assert classes(moves, [0, 0, 1], kinds=[0, 0, 0], copies_count=True) == [0, 1, 2]
    assert classes(moves, [0, 0, 1], kinds=[0, 0, 1]) == [0, 1, 2]


def test_states_without_moves_differ_only_in_what_they_show():
    assert classes([], [7, 3, 7], kinds=[]) == [0, 1, 0]
