import random

from tkdsu.plan.placement import Capacity, Demand, place, spread

IDLE = Capacity(1000, 4, 0.0)
HOSTS = dict.fromkeys("abc", IDLE)


def tree(*nodes, hosts="abc"):
    return [
        Demand(id, parent, weight, tuple(hosts)) for id, (parent, weight) in enumerate(nodes, 1)
    ]


def test_heavy_siblings_part_and_cheap_neighbours_stay():
    placed = place(tree((-1, 1), (1, 1), (2, 100), (3, 1), (2, 100), (5, 1), (2, 100)), HOSTS)
    assert {placed[3], placed[5], placed[7]} == set("abc")
    assert placed[1] == placed[2] and placed[3] == placed[4] and placed[5] == placed[6]


def test_a_cheap_chain_stays_with_its_files():
    nodes = tree(*[(id or -1, 1) for id in range(5000)])
    nodes[0] = nodes[0]._replace(files=("c",))
    assert set(place(nodes, HOSTS).values()) == {"c"}


def test_the_heaviest_gets_the_fastest_host_and_a_busy_one_is_avoided():
    hosts = {"a": Capacity(1000, 4, 12.0), "b": IDLE, "c": Capacity(1500, 4, 0.0)}
    placed = place(tree((-1, 1), (1, 100), (1, 200)), hosts)
    assert (placed[2], placed[3]) == ("b", "c")


def test_a_free_node_avoids_the_host_of_a_pinned_heavy_one():
    nodes = tree((-1, 1), (1, 200), (1, 100), hosts="ab")
    nodes[2] = nodes[2]._replace(hosts=("a",))
    assert place(nodes, HOSTS)[2] == "b"


def test_every_node_gets_a_host_that_can_run_it():
    rng = random.Random(4)
    for _ in range(200):
        nodes = [
            Demand(
                id,
                rng.randrange(id) if id else -1,
                rng.choice([1, 5, 300]),
                tuple(rng.sample("abc", rng.randint(1, 3))),
            )
            for id in range(rng.randint(1, 15))
        ]
        placed = place(nodes, HOSTS)
        assert all(placed[node.id] in node.hosts for node in nodes)


def test_copies_are_shared_by_strength():
    assert spread(8, {"a": Capacity(1000, 2, 0), "b": Capacity(1500, 4, 0)}) == {"a": 2, "b": 6}
