from pathlib import Path

import numpy as np

from tests.farm.made import result, survey
from tests.gui.conftest import callback_errors, root, user  # noqa: F401
from tests.gui.driver import words
from tkdsu.farm.engine import Local
from tkdsu.farm.request import Request


def test_the_window_farms_a_flow_and_maps_its_gathers(user):  # noqa: F811
    from tkdsu.gui.runs.farm import COLOURS

    script = "[ $GATHER = 2 -a ! -e $HERE/go ] && exec sleep 100; cat"
    samples = survey(4, script=script)
    user.open("./node.sh < in.su\n")

    def colours(chart):
        names = {colour: name for name, colour in COLOURS.items()}
        return [names[chart.canvas.itemcget(each, "fill")] for each in chart.canvas.find_all()]

    user.pick("Execute", "Farm…")
    dialog = user.dialog("Farm")
    user.key("Return")
    assert "Name both" in words(dialog)
    dialog.inputs[2].insert(0, "out.su")
    dialog.inputs[4].insert(0, "2")
    user.key("Return")
    chart = user.until(lambda: user.windows("Gathers of out.su"))[0]
    user.until(lambda: colours(chart) == ["done", "running", "done", "done"])
    user.press("Stop", chart)
    user.until(lambda: "Stopped" in words(chart) and not user.window.runs.work)
    user.press("Dismiss", chart)
    Path("go").touch()
    user.pick("Execute", "Farm…")
    user.dialog("Farm")
    user.key("Return")
    user.until(lambda: user.status.startswith("Finished"))
    assert np.array_equal(result(), samples)


def test_the_dialog_asks_for_batch_jobs_and_explains_a_bad_walltime(user, monkeypatch):  # noqa: F811
    asked = []

    def open_engine(request, tell):
        asked.append(request)
        return Local(1)

    monkeypatch.setattr("tkdsu.farm.master.open_engine", open_engine)
    survey(2)
    user.open("cat < in.su\n")
    user.pick("Execute", "Farm…")
    dialog = user.dialog("Farm")
    dialog.inputs[7].set("slurm")
    for place, text in {2: "out.su", 8: "3", 9: "soon", 10: "8GB", 11: "short"}.items():
        dialog.inputs[place].insert(0, text)
    user.key("Return")
    assert "write it like 12:00:00" in words(dialog)
    dialog.inputs[9].set("1:00:00")
    user.key("Return")
    user.until(lambda: user.status.startswith("Finished"))
    jobs = {"queue": "slurm", "jobs": 3, "walltime": "1:00:00", "memory": "8GB"}
    assert asked == [Request("in.su", "fldr", "out.su", "concat", partition="short", **jobs)]


def test_the_window_shows_the_sum_growing_as_gathers_arrive(user):  # noqa: F811
    script = "[ $GATHER = 3 ] && until [ -e $HERE/go ]; do sleep 0.05; done; cat"
    samples = survey(3, script=script)
    user.open("./node.sh < in.su\n")
    user.pick("Execute", "Farm…")
    dialog = user.dialog("Farm")
    dialog.inputs[2].insert(0, "out.su")
    dialog.inputs[3].set("sum")
    user.key("Return")
    canvas = user.until(lambda: user.windows("Gathers of out.su"))[0].image.canvas
    for count in (2, 3):
        title = f"Sum of {count} of 3 gathers"
        user.until(lambda title=title: canvas.plots and canvas.plots[0].title == title)
        np.testing.assert_allclose(canvas.plots[0].survey(), samples[:count].sum(0), atol=1e-5)
        Path("go").touch()
    user.until(lambda: user.status.startswith("Finished"))
