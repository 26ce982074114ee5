"""Which host runs each node: the thesis's cost matrix, filled with live figures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

# Sending a byte over a gigabit network, in units of scaling it. Heavier work is worth a move.
CROSSING = 10.0


class Demand(NamedTuple):
    id: int
    parent: int
    weight: float
    hosts: tuple[str, ...]  # that can run it; at least one
    files: tuple[str, ...] = ()  # the hosts of its `<`, its `>` and the outputs that it joins


class Capacity(NamedTuple):
    speed: float  # 1000 is ordinary
    cores: int
    load: float


Placer = Callable[[Sequence[Demand], dict[str, Capacity]], dict[int, str]]


def place(nodes: Sequence[Demand], hosts: dict[str, Capacity]) -> dict[int, str]:
    """A host for each node; `nodes` are in pre-order.

    Heavy nodes choose first, heaviest foremost, each making its host cost more for the next.
    The cheap ones then settle so that the least data crosses the network.
    """
    company = dict.fromkeys(hosts, 0)

    def cost(node: Demand, name: str) -> float:
        host = hosts[name]
        # Even with cores to spare, heavy programs on one host share its memory and its disk.
        crowding = (host.load + company[name]) / host.cores + company[name] / 2
        crossings = sum(name != other for other in node.files)
        return node.weight * (1 + crowding) * 1000 / host.speed + CROSSING * crossings

    choices = {node.id: node.hosts for node in nodes}
    heavy = [node for node in nodes if node.weight > CROSSING]
    for node in sorted(heavy, key=lambda node: (len(node.hosts) > 1, -node.weight)):
        chosen = min(node.hosts, key=lambda name: cost(node, name))
        choices[node.id] = (chosen,)
        company[chosen] += 1

    # From the leaves up: the least that each subtree costs with its root on each host.
    least = {node.id: {name: cost(node, name) for name in choices[node.id]} for node in nodes}

    def best(node: Demand, above: str | None) -> tuple[float, str]:
        costs = [
            (c + CROSSING * (above not in (None, name)), name) for name, c in least[node.id].items()
        ]
        return min(costs, key=lambda pair: pair[0])

    for node in reversed(nodes):
        for name in least.get(node.parent, ()):
            least[node.parent][name] += best(node, name)[0]
    placed: dict[int, str] = {}
    for node in nodes:
        placed[node.id] = best(node, placed.get(node.parent))[1]
    return placed


def favouring(host: str, placer: Placer) -> Placer:
    """The same, but with every heavy node on this host, if it can run there."""

    def place_there(nodes: Sequence[Demand], hosts: dict[str, Capacity]) -> dict[int, str]:
        held = [
            node._replace(hosts=(host,)) if node.weight > CROSSING and host in node.hosts else node
            for node in nodes
        ]
        return placer(held, hosts)

    return place_there


def spread(copies: int, hosts: dict[str, Capacity]) -> dict[str, int]:
    """How many copies of a program each host runs. The first host has at least one."""
    given = dict.fromkeys(hosts, 0) | {next(iter(hosts)): 1}

    def cost(name: str) -> float:
        return (given[name] + 1 + hosts[name].load) / hosts[name].cores / hosts[name].speed

    for _ in range(copies - 1):
        given[min(hosts, key=cost)] += 1
    return given
