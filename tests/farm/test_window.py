from pathlib import Path

import numpy as np

from tests.farm.made import result, survey
from tests.gui.conftest import callback_errors, root, user  # noqa: F401
from tests.gui.driver import words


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
