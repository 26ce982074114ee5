"""docs/tutorial.md, followed in the real window. RETAKE_PICTURES=1 also renews its pictures."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest

from tests.gui.driver import words
from tests.gui.reader import Reader
from tests.gui.viewing import titles
from tests.support import ROOT, tkdsu
from tkdsu.gui.runs import running

MODEL = (ROOT / "tkdsu/examples/field-line.dsu").read_text()
DT, CMP_SPACING = 0.004, 15


def make_the_line(reader, user):
    reader.reads("tkdsu")
    reader.choose("Load > Example: field line")
    reader.choose("Execute > Local")
    user.until(lambda: "Finished" in user.status)
    assert [path.name for path in Path().iterdir()] == [reader.reads("tutorial.sgy")]


def look_at_the_shots(reader, user):
    user.name_file("tutorial.sgy")
    reader.choose("Load > Open…")
    viewer = reader.viewer(reader.reads("tutorial.sgy"))
    for key, shot in zip(reader.reads("Right", "Left"), (2, 1), strict=True):
        user.key(key)
        user.until(lambda shot=shot: titles(viewer) == [f"tutorial.sgy, fldr {shot}"])
    reader.sees("tutorial-shot", viewer)

    reader.choose("Show > Spectrum", viewer)
    (spectrum,) = reader.viewer("Spectrum").canvas.plots[0].lines
    assert spectrum.x[spectrum.y.argmax()] < 15
    reader.choose("Show > Headers", viewer)
    table = user.dialog("Headers").view
    keys = table["columns"]
    for key in reader.reads("sx", "gx", "sstat", "gstat"):
        x, _, width, _ = table.bbox(table.get_children()[0], key)
        assert x + width <= table.winfo_width()
    assert reader.reads("cdp") not in keys
    reader.press("New Flow", viewer)


def edit(reader, user):
    assert user.document.selection()[2].app == reader.reads("suwind")
    hand = reader.picker()
    reader.enter("Select by", "tracf", hand.picker)
    user.key("Return")
    noisiest = np.argsort(np.median(abs(hand.samples(0)), axis=1))[-2:] + 1
    for channel in noisiest:
        hand.click(0, 0.8, channel)
    assert hand.message == reader.reads("key=tracf reject=14,38")
    reader.reads("Save")
    reader.sees("tutorial-edit", hand.picker)
    hand.save()


def set_geometry_and_statics(reader, user):
    reader.add("suchw key1=cdp key2=sx key3=gx c=1 d=30")
    reader.add("sustatic hdrs=1")
    reader.press("View Output")
    reader.choose("Show > Fold by > cdp", reader.viewer("sustatic"))
    (fold,) = reader.viewer("Fold by cdp").canvas.plots[0].lines
    most = int(reader.reads("24"))
    assert set(fold.y[60:180]) == {most, most - 2}
    reader.choose("View > Close Plots")


def try_filters(reader, user):
    reader.add("sufilter")
    reader.press("Try Values", reader.form())
    user.dialog("Try Values")
    user.type(reader.reads("2,5,60,80 14,20,60,80 30,40,60,80") + "\n")
    viewer = reader.viewer("values of f")
    reader.sees("tutorial-filters", viewer)
    _, middle, _ = sorted(viewer.canvas.place_slaves(), key=lambda button: button.winfo_x())
    assert middle["text"] == reader.reads("Use this")
    user.click(middle)
    assert user.document.selection()[2].words == ("f=14,20,60,80",)
    reader.choose("View > Close Plots")


def mute(reader, user):
    reader.add("sumute")
    hand = reader.picker()
    for time, offset in zip(reader.reads("0.1", "0.85"), (40, 1430), strict=True):
        hand.click(0, float(time), offset)
    direct_wave = np.round(hand.picker.gather.values / 1900 / DT).astype(int)
    before, after = (abs(hand.samples(p)[np.arange(46), direct_wave]) for p in (0, 1))
    assert before.min() > 0 and after.max() == 0
    reader.reads("Save")
    reader.sees("tutorial-mute", hand.picker)
    hand.save()


def pick_velocities(reader, user):
    reader.add("susort cdp offset")
    reader.add("sunmo")
    hand = reader.picker()
    for pick in (("0.41", "1960"), ("0.66", "2070"), ("1.02", "2240"), ("1.27", "2360")):
        hand.click(1, *map(float, reader.reads(*pick)))
    peaks = hand.picker.analysis.suggest(hand.picker.scan)
    assert np.array(hand.picker.points) == pytest.approx(np.array(peaks), rel=0.02)
    reader.sees("tutorial-velocities", hand.picker)

    reader.enter("Step", "40", hand.picker)
    user.press(reader.reads("Suggest All"), hand.picker)  # with the keyboard still in Step
    user.until(lambda: len(hand.picker.picks.functions) == 5)
    user.key(reader.reads("Right"))
    assert hand.picker.cdp == 87 and len(hand.picker.points) == 4
    reader.press("Velocity Field", hand.picker)
    user.dialog("Velocity field")
    reader.press("Save", hand.picker)


def stack_and_migrate(reader, user):
    reader.add("sustack")
    reader.press("View Output")
    stack = reader.viewer("sustack")
    reader.add("sugazmig tmig=0,1.5 vmig=1800,3100 dx=15")
    (plot,) = (id for id, _, app in user.tree if app == "suximage")
    reader.reads("suximage")
    reader.enter("key:", "cdp", user.form(plot))
    user.key("Return")
    reader.choose("Execute > Local")
    migration = reader.viewer("sugazmig")
    assert "reused" in user.box(1)[1]
    reader.sees("tutorial-migration", stack, migration)
    assert max(misplacements(migration)) < 0.01 < 0.03 < max(misplacements(stack))
    return migration


def misplacements(viewer):
    """In seconds, at each point of the model's reflectors that lies under the full fold."""
    section = viewer.canvas.plots[0].survey()
    v0, gradient = (float(re.search(rf"{name}=(\S+)", MODEL)[1]) for name in ("v00", "dvdz"))
    points = np.array(re.findall(r"[:;\"](-?\d+),(\d+)(?=[;\"])", MODEL), float)
    points = points[(points[:, 0] >= 600) & (points[:, 0] <= 3000)]
    assert len(points) == 9
    for x, z in points:
        time = 2 / gradient * np.log(1 + gradient * z / v0)
        near = round(time / DT) + np.arange(-15, 16)
        trace = section[round(x / CMP_SPACING) - 1]
        yield abs(DT * near[abs(trace[near]).argmax()] - time)


def save(reader, user, viewer):
    reader.press("Save", viewer)
    dialog = user.dialog("Save figure")
    for label, text in (("Title", "Migrated line"), ("Width", "900"), ("Height", "600")):
        reader.enter(label, text, dialog)
    user.name_file("")
    reader.press("OK", dialog)
    figure = Path(reader.reads("Migrated-line.png"))
    user.until(figure.exists)
    assert struct.unpack(">2I", figure.read_bytes()[16:24]) == (900, 600)

    user.name_file("tutorial.dsu")
    reader.press("Save")
    user.until(Path(reader.reads("tutorial.dsu")).exists)
    tkdsu(*reader.reads("tkdsu run tutorial.dsu --images pictures").split()[1:], check=True)
    assert len(list(Path("pictures").glob("*.png"))) == 1


def compare(reader, user):
    reader.choose("Execute > Compare")
    window = user.dialog("Comparison")
    for way, hosts in zip(reader.reads("sequential", "local", "distributed"), "112", strict=True):
        assert re.search(rf"^{way} +{hosts} ", words(window), re.MULTILINE)
    assert "identical in every run" in words(window) and "\nDistribution " in words(window)
    reader.sees("tutorial-compare", window)


def test_the_tutorial_leads_from_the_field_file_to_the_models_reflectors(user, monkeypatch):
    monkeypatch.setattr(running, "COMPARE_ROUNDS", 1)
    reader = Reader(user, ROOT / "docs/tutorial.md")
    make_the_line(reader, user)
    look_at_the_shots(reader, user)
    edit(reader, user)
    set_geometry_and_statics(reader, user)
    try_filters(reader, user)
    mute(reader, user)
    pick_velocities(reader, user)
    save(reader, user, stack_and_migrate(reader, user))
    compare(reader, user)
    assert not reader.unread
