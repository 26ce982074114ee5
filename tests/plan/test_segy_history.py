"""What a binned stack says of itself as SEG-Y."""

from pathlib import Path

import numpy as np
import pytest
import segyio

from tests.apps.parameters.test_geometry import STATIONS, line
from tests.support import tkdsu
from tests.traces.made import segy
from tkdsu.traces.history import FlowHistory
from tkdsu.traces.segy_header import text_header


def run(flow):
    Path("f.dsu").write_text(flow)
    done = tkdsu("run", "f.dsu", "--apps", "builtin")
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr


@pytest.mark.parametrize("between", ["|", "> binned.sgy\nsugain < binned.sgy |"])
def test_a_stack_has_its_bins_centres_its_unit_and_its_programs(between):
    Path("in.su").write_bytes(line(1j * STATIONS))  # its northings read as everyday floats
    run(f"sumidbin dx=12.5 unit=ft < in.su {between} susort cdp | sustack > stack.sgy")
    with segyio.open("stack.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.MeasurementSystem] == 2
        assert set(file.attributes(segyio.su.scalco)[:]) == {-100}
        assert set(file.attributes(segyio.su.cdpx)[:]) == {56_600_000}
        assert (file.attributes(segyio.su.cdpy)[:] == 763_207_500 + 1250 * np.arange(130)).all()
        assert not file.attributes(segyio.su.delrt)[:].any()
    cards = [card[3:].strip() for card in text_header("stack.sgy").splitlines()]
    steps = [card for card in cards if card.startswith("su") and card != "sugain"]
    assert steps == ["sumidbin dx=12.5 unit=ft", "susort cdp", "sustack"]


def test_anothers_text_header_loses_nothing():
    cards = [f"C{n:2} {'' if n in (9, 10) else 'THE CREW WROTE THIS'}".ljust(80) for n in range(40)]
    head = "".join(cards).encode() + segy(np.zeros((1, 1)))[3200:3600]
    steps, warnings = ["sumidbin dx=5", "susort cdp", "sustack"], []
    assert FlowHistory(steps, stacked=True).written_in(head, warnings.append) == head
    new = FlowHistory(steps, binned=True).written_in(head, warnings.append)
    assert new[720:800].rstrip() == b"C10 PROCESSED BY TKDSU: sumidbin susort sustack"
    assert (new[:720], new[800:], warnings) == (head[:720], head[800:], [])
    full = b"x" * 3200 + head[3200:]
    assert FlowHistory(steps, binned=True).written_in(full, warnings.append) == full
    assert "no blank line" in warnings[0]
