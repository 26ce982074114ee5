"""A comparison as text."""

from __future__ import annotations

import math

from tkdsu.engine.compare import WAYS, Comparison, busy
from tkdsu.engine.events import Result
from tkdsu.text import node_number, printable, table

BAR = 44


def gantt_chart(result: Result) -> str:
    rows = [["host", "node", f"0{f'{result.elapsed:.2f} s':>{BAR - 1}}"]]
    for node in sorted(result.nodes, key=lambda node: node.host):
        first = min(BAR - 1, int(BAR * node.start / result.elapsed))
        last = min(BAR, math.ceil(BAR * (node.start + node.elapsed) / result.elapsed))
        bar = ("." * first + "#" * max(1, last - first)).ljust(BAR, ".")
        rows.append([node.host, f"{node.id} {node.app}", bar])
    return table(rows)


def _verdict(comparison: Comparison) -> str:
    local, remote = comparison.results["local"], comparison.results["distributed"]
    said = "Distribution pays" if comparison.pays else "Distribution does not pay"
    if comparison.gain >= 0:
        times = local.elapsed / remote.elapsed
        return f"{said}: it was {times:.2f} times as fast as the local run."
    before_start = min(node.start for node in remote.nodes)
    host = {node[:2]: node.host for node in remote.nodes}
    if before_start > -comparison.gain / 2:
        why = f"Starting the hosts and sending files took {before_start:.2f} s."
    elif any(host.get((n.sequence, n.parent), n.host) != n.host for n in remote.nodes):
        why = "Traces passed between hosts, which costs more than these programs gain there."
    else:
        why = "No traces passed between hosts, so the hosts were slower or busier than this one."
    times = remote.elapsed / local.elapsed
    return f"{said}: it was {times:.2f} times slower than the local run.\n{why}"


def report(comparison: Comparison, gantt: bool = True) -> str:
    rows = [["run", "hosts", "elapsed", "speed-up", "efficiency", "overhead"]]
    for way in WAYS:
        each = comparison.figures(way)
        overhead = f"{each['overhead']:+.2f} s" if way != "sequential" else ""
        if overhead and comparison.ideal >= 0.005:
            overhead += f" ({each['overhead'] / comparison.ideal:+.0%})"
        ratios = [f"{each[name]:.2f}" for name in ("speedup", "efficiency")]
        rows.append([way, str(each["hosts"]), f"{each['elapsed']:.2f} s", *ratios, overhead])
    stages = [node for branch in comparison.branches for node in branch]
    terms = " + ".join(f"{node.app} {busy(node):.2f}" for node in stages[:8])
    if len(stages) > 8:
        terms += " + ..."
    lines = [
        table(rows),
        "",
        f"Ideal time: {comparison.ideal:.2f} s, the slowest branch ({terms}).",
    ]
    if n := comparison.traces:
        p = max(map(len, comparison.branches))
        lines.append(
            f"Pipeline model, a processor for each node: {comparison.predicted:.2f} s. "
            f"With {n} traces, {p} equal stages would give a speed-up of {n * p / (n + p - 1):.2f}."
        )
    slowest = comparison.bottleneck
    lines.append(f"Bottleneck: node {slowest.id} ({slowest.app}) on {slowest.host}.")
    if comparison.differing:
        lines.append(f"The outputs DIFFER between runs: {', '.join(comparison.differing)}.")
        lines += [
            f"Node {node_number(each.sequence, each.id)} ({each.app}) {each.why}."
            for each in comparison.suspects
        ]
        ours, theirs = (comparison.results[way].nodes for way in ("local", "distributed"))
        lines += [
            f"Node {here.id} ({here.app}) was the {here.origin} program here, "
            f"and the {there.origin} one on {there.host}."
            for here, there in zip(ours, theirs, strict=True)
            if here.origin != there.origin
        ]
    elif comparison.outputs:
        lines.append(f"The outputs ({comparison.outputs}) were identical in every run.")
    else:
        lines.append("The flow has no outputs to compare.")
    lines.append(_verdict(comparison))
    if comparison.gain > 0 and comparison.spread is None:
        lines.append("One round cannot tell a gain from chance; --repeat 3 can.")
    elif comparison.gain > 0:
        spread = f"repeats of one way differed by up to {comparison.spread:.2f} s"
        lines.append(f"It gained {comparison.gain:.2f} s, and {spread}.")
    if gantt:
        lines += ["", "The distributed run:", gantt_chart(comparison.results["distributed"])]
    return printable("\n".join(lines))
