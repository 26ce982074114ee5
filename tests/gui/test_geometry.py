from pathlib import Path

from tests.gui.driver import until, words, xdotool
from tests.gui.viewing import choose, drawn, says, titles, written
from tests.plot.test_survey import line
from tkdsu.plot.data import Data


def test_a_map_is_coloured_and_a_click_on_a_source_opens_its_gather(manager):
    viewer = drawn(manager.open([Data(line())]))
    choose(viewer.show_button, "Map")
    survey = drawn(until(viewer, lambda: manager.viewers()[1:])[0])
    assert {"Sources", "Receivers", "Midpoints", "Bins"} <= written(survey)
    canvas = survey.canvas
    choose(canvas.tool.button, "Fold")
    until(survey, lambda: titles(survey) == ["Bins by fold"])
    for record in (2, 3):
        survey.lift()
        survey.update()
        x, y = canvas.pixel(0, 20, 7)
        spot = int(canvas.winfo_rootx() + x), int(canvas.winfo_rooty() + y)
        xdotool(survey, "mousemove", *spot, "click", 1)
        until(viewer, lambda record=record: (viewer.key, viewer.bar.value) == ("fldr", record))
    viewer.destroy()
    canvas.tool.press(canvas.point(int(x), int(y))._replace(button=1))
    says(survey, "was closed")


def test_the_display_menu_normalises_and_reduces(manager):
    viewer = drawn(manager.open([Data(line())]))
    choose(viewer.display_bar.menu_button, "Normalise traces")
    assert "normalised" in titles(viewer)[0]
    choose(viewer.display_bar.menu_button, "Reduction velocity…")
    until(viewer, lambda: viewer.focus_get() and viewer.focus_get().winfo_toplevel() is not viewer)
    xdotool(viewer, "type", "1500")
    xdotool(viewer, "key", "Return")
    until(viewer, lambda: "Time - distance / 1500 (s)" in written(viewer))


def choose_word(panel, column, word):
    panel.columns[column].word.set(word)
    panel.columns[column].word.event_generate("<<ComboboxSelected>>")


def test_sutables_form_shows_the_table_and_matches_its_columns(user):
    Path("my shots.csv").write_text("Shot;Note;East\n1;wet;1000,5\n2;dry;1025,5\n")
    user.open(f"sutable < {line()} > out.su\n")
    form = user.form(1)
    user.fill(form, "file", "my shots.csv")
    user.until(lambda: form.panel.columns)
    assert "East" in words(form) and "1025.5" in words(form)
    choose_word(form.panel, 0, "fldr")
    choose_word(form.panel, 2, "sx")
    assert form.panel.note["text"] == "2 rows. A trace finds its row by fldr, and gets sx."
    user.fill(form, "columns", "fldr,-")
    user.until(lambda: "has 3 columns" in form.panel.note["text"])
    choose_word(form.panel, 2, "gx")
    user.press("Save", form)
    node = user.until(lambda: user.document.flow.sequences[0].root.words)
    assert node[1:] == ("match=fldr", "columns=fldr,-,gx")
