import itertools
import random

import pytest

from tkdsu.canvas.layout import COLUMN, HEIGHT, LINE, WIDTH, arrange, arrow


def random_tree(seed):
    """Parents in pre-order: long chains, with forks here and there."""
    dice, parents, path = random.Random(seed), {1: -1}, [1]
    for node in range(2, dice.randint(3, 60)):
        if dice.random() < 0.25:
            del path[dice.randint(1, len(path)) :]
        parents[node] = path[-1]
        path.append(node)
    return parents


def overlap(a, b):
    return abs(a[0] - b[0]) < WIDTH and abs(a[1] - b[1]) < HEIGHT


def assert_tidy(parents):
    places = arrange(parents, {})
    assert not any(overlap(a, b) for a, b in itertools.combinations(places.values(), 2))
    for node, parent in list(parents.items())[1:]:
        for (x0, y0), (x1, y1) in itertools.pairwise(arrow(places[parent], places[node])):
            assert x0 == x1 or y0 == y1
            for x, y in places.values():
                across = min(x0, x1) < x + WIDTH and max(x0, x1) > x
                assert not (across and min(y0, y1) < y + HEIGHT and max(y0, y1) > y)
    return places


def test_no_box_touches_another_box_or_an_arrow():
    for seed in range(150):
        assert_tidy(random_tree(seed))


@pytest.mark.parametrize(
    "parents",
    [
        [-1, *range(1, 21)],  # one long line
        [-1, 1, 2, 3, 4, 2, 2, 7, 8, 1, 10, 11, 1, 13, 14, 1],  # six branches, forking twice
    ],
)
def test_large_flows_are_tidy_and_fit_across_the_window(parents):
    places = assert_tidy(dict(enumerate(parents, 1)))
    assert len(places) == len(parents)
    assert max(x for x, _ in places.values()) < LINE * COLUMN


def test_the_main_branch_is_level_and_other_branches_are_below():
    places = arrange({1: -1, 2: 1, 3: 2, 4: 1}, {})
    assert places[1][1] == places[2][1] == places[3][1] < places[4][1]
    assert places[1][0] < places[2][0] == places[4][0] < places[3][0]


def test_moved_nodes_stay_and_the_others_make_way():
    for seed in range(100):
        parents, dice = random_tree(seed), random.Random(seed)
        moved = {n: (dice.randrange(900), dice.randrange(400)) for n in parents if n % 5 == 2}
        places = arrange(parents, moved)
        assert moved.items() <= places.items()
        for a, b in itertools.combinations(places, 2):
            assert (a in moved and b in moved) or not overlap(places[a], places[b])


def test_an_arrow_to_a_node_dragged_behind_or_on_top_is_still_drawn():
    assert arrow((400, 0), (0, 0)) == [(400, HEIGHT / 2), (WIDTH, HEIGHT / 2)]
    assert len(arrow((0, 0), (0, 0))) == 2
