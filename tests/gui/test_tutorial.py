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

MODEL = (ROOT / "tkdsu/examples/raw-line.dsu").read_text()
V0, GRADIENT = (float(re.search(rf"{name}=(\S+)", MODEL)[1]) for name in ("v00", "dvdz"))
DT, CMP_SPACING = 0.004, 15


def look_at_the_shots(reader, user):
    reader.reads("tkdsu")
    reader.choose("Load > Example: raw line")
    reader.choose("Execute > Local")
    user.until(lambda: "Finished" in user.status)
    made = {path.name for path in Path().iterdir()}
    assert made == {reader.reads("raw-line.sgy"), "raw-shots.csv", "raw-receivers.csv"}

    user.name_file("raw-line.sgy")
    reader.choose("Load > Open…")
    viewer = reader.viewer(reader.reads("raw-line.sgy"))
    for key, shot in zip(reader.reads("Right", "Left"), (2, 1), strict=True):
        user.key(key)
        user.until(lambda shot=shot: titles(viewer) == [f"raw-line.sgy, fldr {shot}"])
    reader.sees("tutorial-shot", viewer)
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
    hand.save()


def set_geometry(reader, user):
    reader.reads("fldr")
    reader.add("sutable file=raw-shots.csv")
    user.until(lambda: "✗" in words(user.root))
    form = reader.form()
    word, match = user.until(lambda: form.panel.columns)[0]
    reader.reads(match["text"], word.get())
    user.click(match)
    assert "A trace finds its row by fldr, and gets sx, sy, selev." in words(form)
    reader.press("Save", form)
    reader.add("sutable file=raw-receivers.csv match=fldr,tracf")
    reader.add("sumidbin dx=15")

    reader.press("View Output")
    reader.choose("Show > Map", reader.viewer("sumidbin"))
    survey = reader.viewer("Map")
    reader.choose("Colour > Fold", survey)
    user.until(lambda: titles(survey) == ["Bins by fold"])
    reader.sees("tutorial-map", survey)
    assert f"fold 1 to {reader.reads('24')}," in words(user.root)
    reader.choose("View > Close Plots")


def find_refraction_statics(reader, user):
    reader.add("sufirstbreak", "Fork")
    hand = reader.picker()
    user.until(lambda: hand.picker.line is not None)
    line = hand.picker.line
    assert 1 / np.polyfit(line["offset"], line["time"], 1)[0] == pytest.approx(1900, rel=0.02)
    reader.sees("tutorial-breaks", hand.picker)
    reader.press("Save", hand.picker)
    reader.click_node("sumidbin")
    reader.add("surefstat picks=<(6) v0=600 vrep=1900 datum=100")
    reader.add("sustatic hdrs=1")


def mute_and_filter(reader, user):
    reader.add("sumute xmute=30,1440 tmute=0.15,0.85")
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


def pick_velocities(reader, user):
    reader.add("susort cdp offset")
    reader.add("sunmo par=picks.par")
    hand = reader.picker()
    for pick in (("0.41", "1960"), ("0.66", "2070"), ("1.02", "2240"), ("1.27", "2360")):
        hand.click(1, *map(float, reader.reads(*pick)))
    times, velocities = np.transpose(hand.picker.points)
    rms = V0 * np.sqrt(np.expm1(GRADIENT * times) / (GRADIENT * times))
    assert velocities == pytest.approx(rms, rel=0.01)
    reader.sees("tutorial-velocities", hand.picker)

    reader.enter("Step", "40", hand.picker)
    user.press(reader.reads("Suggest All"), hand.picker)  # with the keyboard still in Step
    user.until(lambda: len(hand.picker.picks.functions) == 5)
    user.key(reader.reads("Right"))
    assert hand.picker.cdp == 87 and len(hand.picker.points) == 4
    reader.press("Save", hand.picker)


def stack(reader, user):
    reader.add("sumaxpower maxshift=0.01")
    reader.add("sustack")
    reader.choose("Execute > Local")
    viewer = reader.viewer("sustack")
    assert 1.8 < float(re.search(r"power rose (\S+) times", words(user.root))[1]) < 2
    assert max(misplacements(viewer)) > 0.03


def migrate(reader, user):
    reader.reads("supstm")
    reader.click_node("sumaxpower")
    reader.add("sunmo par=picks.par invert=1", "Fork")
    reader.add("supstm par=picks.par dx=15 cdpmin=1 cdpmax=246")
    reader.add("suximage key=cdp perc=99")
    reader.choose("Execute > Local")
    migration = reader.viewer("supstm")
    reader.sees("tutorial-migration", reader.viewer("sustack"), migration)
    assert max(misplacements(migration)) < 0.01
    return migration


def misplacements(viewer):
    """In seconds, at each point of the model's reflectors that lies under the full fold."""
    section = viewer.canvas.plots[0].survey()
    points = np.array(re.findall(r"[:;\"](-?\d+),(\d+)(?=[;\"])", MODEL), float)
    points = points[(points[:, 0] >= 600) & (points[:, 0] <= 3000)]
    assert len(points) == 9
    for x, z in points:
        time = 2 / GRADIENT * np.log(1 + GRADIENT * z / V0)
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
    command = reader.reads("tkdsu run tutorial.dsu --reuse --images pictures")
    tkdsu(*command.split()[1:], check=True)
    assert len(list(Path("pictures").glob("*.png"))) == 2


def test_the_tutorial_leads_from_the_raw_line_to_the_models_reflectors(user):
    reader = Reader(user, ROOT / "docs/tutorial.md")
    look_at_the_shots(reader, user)
    edit(reader, user)
    set_geometry(reader, user)
    find_refraction_statics(reader, user)
    mute_and_filter(reader, user)
    pick_velocities(reader, user)
    stack(reader, user)
    save(reader, user, migrate(reader, user))
    assert not reader.unread
