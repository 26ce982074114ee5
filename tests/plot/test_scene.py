import subprocess

import numpy as np
import pytest

from tests.plot.made import numbers_in, read_png, shots, spike, traces
from tests.support import require
from tkdsu.cli.main import main
from tkdsu.errors import UserError
from tkdsu.plot import charts, raster
from tkdsu.plot.data import Data, Display, GatherChoice, open_plot
from tkdsu.plot.figure import write_figure
from tkdsu.plot.lineage import name_among
from tkdsu.plot.plot import plot_of
from tkdsu.plot.readers import TraceFile
from tkdsu.plot.scene import Scene
from tkdsu.plot.survey import SurveyMap
from tkdsu.plot.zoom import Zoom
from tkdsu.traces.stream import write_block


def three():
    return [Data(shots(f"{scale}.su", scale=scale), args=["perc=100"]) for scale in (1, 2, 4)]


def test_any_number_of_results_share_a_gather_and_differ_from_the_first():
    plots, warnings = Scene(three(), gather=GatherChoice("fldr", 12), differences=True).panels()
    assert [numbers_in(plot)[0] for plot in plots] == [7, 14, 28, -7, -21] and not warnings
    assert plots[1].title == "2.su, fldr 12" and plots[4].title == "Panel 1 - panel 3, rms 300%"


def test_files_that_are_sorted_differently_are_subtracted_offset_by_offset():
    whole = TraceFile(shots()).read(np.random.default_rng(2).permutation(30))
    with open("mixed.su", "wb") as file:
        write_block(file, whole, "little")
    results = [Data("shots.su"), Data("mixed.su")]
    for gather in (GatherChoice("fldr", 12), GatherChoice("cdp", 5)):
        plots = Scene(results, gather=gather, differences=True).panels().plots
        assert (
            plots[2].title == "Left - right, rms 0%" and plots[0].view[1][0] < plots[0].view[1][1]
        )


def test_panels_have_their_own_scales_or_one():
    scene = Scene(three(), gather=GatherChoice("fldr", 11))
    assert [plot.limits[1] for plot in scene.panels().plots] == [24, 24, 24]
    own = scene._replace(one_scale=False).panels().plots
    assert [plot.limits[1] for plot in own] == [6, 12, 24]
    shared = scene._replace(one_scale=True, differences=True).panels().plots
    assert {plot.limits for plot in shared} == {(-24, 24)}


@pytest.mark.parametrize(("scale", "words"), [(1000, []), (1, ["clip=3"])])
def test_a_far_stronger_panel_or_one_with_its_own_clip_keeps_its_scale(scale, words):
    results = [Data(shots()), Data(shots("other.su", scale=scale), args=words)]
    plots, warnings = Scene(results).panels()
    assert plots[0].limits != plots[1].limits
    assert warnings == ["each panel has its own amplitude scale"]


@pytest.mark.parametrize("key", ["cdp", "offset"])
def test_a_stack_beside_a_gather_keeps_its_own_trace_axis(key):
    stack = traces(spike(), **{key: np.arange(1, 21)})
    left, right = Scene([Data(shots(count=1)), Data(stack)]).panels().plots
    assert (left.view[1], right.view[1]) == ((0, 700), (0, 21))


def test_a_result_that_lacks_the_gather_has_an_empty_panel_and_says_so():
    results = [Data(shots()), Data(shots("few.su", count=2))]
    plots, (warning,) = Scene(results, gather=GatherChoice("fldr", 15), differences=True).panels()
    assert len(plots) == 2 and warning == "few.su has no traces with fldr 15"
    assert (raster.draw(plots[1], 40, 40) == 255).all()


@pytest.mark.parametrize(
    ("dts", "ns", "drawn"),
    [((9999, 9998), 401, True), ((4000, 3999), 3000, True), ((4000, 3990), 401, False)]
    + [((20, 21), 401, False)],
)
def test_an_interval_that_was_cut_short_does_not_stop_a_difference(dts, ns, drawn):
    results = [Data(traces(spike(6, ns), f"{dt}.su", dt=dt)) for dt in dts]
    plots, warnings = Scene(results, differences=True).panels()
    assert (len(plots), len(warnings)) == ((3, 0) if drawn else (2, 1))


@pytest.mark.parametrize(
    ("own", "others", "name"),
    [
        ("a x=1 | f k=1 n=2", [], "f"),
        ("a x=1 | f k=1 n=2", ["a x=1 | f k=3 n=2"], "f k=1"),
        ("a x=1 | f k=1", ["a x=2 | f k=1", "b"], "a x=1 | f"),
        ("a | mig | gain", ["a | other | gain"], "mig | gain"),
        ("f k=1 | f k=2", ["f k=1 | f k=3"], "f k=2"),
        (f"n v={'1500,' * 20}7", [f"n v={'1500,' * 20}8"], "n v=...7..."),
    ],
)
def test_a_name_has_the_values_that_tell_a_result_from_its_neighbours(own, others, name):
    def lineage(text):
        return tuple(tuple(program.split()) for program in text.split("|"))

    assert name_among(lineage(own), [lineage(other) for other in others]) == name


def test_the_spectrum_is_of_what_is_in_view():
    times = 0.004 * np.arange(500)
    early = np.sin(2 * np.pi * np.where(times < 1, 20, 60) * times)
    whole = Data(traces([early, early, 9 * np.sin(2 * np.pi * 90 * times)])).plot(Display())
    for view, peak in (
        (((0, 0.9), (0.5, 2.5)), 20),
        (((1.1, 2), (0.5, 2.5)), 60),
        (whole.view, 90),
    ):
        zoom = Zoom()
        for axis, span in enumerate(view):
            zoom.set([whole], whole, axis, span)
        (line,) = charts.spectrum(zoom.applied([whole])).lines
        assert line.x[line.y.argmax()] == pytest.approx(peak, abs=0.6) and line.y.max() == 0


def test_the_spectrum_is_in_decibels_of_amplitude_below_the_peak_of_all_panels():
    times = 0.004 * np.arange(500)
    tones = sum(a * np.sin(2 * np.pi * hz * times) for hz, a in ((20, 1), (50, 0.1), (80, 0.001)))
    plots = [Data(traces([tones / n], f"{n}.su")).plot(Display()) for n in (1, 2)]
    full, half = (np.interp([20, 50, 80], line.x, line.y) for line in charts.spectrum(plots).lines)
    assert full == pytest.approx([0, -20, -60], abs=0.01)
    assert half == pytest.approx([-6.02, -26.02, -66.02], abs=0.01)


def test_charts_apply_each_traces_scalco_and_count_the_fold():
    file = TraceFile(shots(scalco=np.repeat([-100, 0, 10], 10), gy=5))
    (points,) = charts.key_chart(file, "gx", "offset").lines
    assert points.x[[0, 10, 29]].tolist() == [1, 600, 10000] and points.y[29] == 600
    *_, receivers, sources = SurveyMap(file).plot().lines
    assert set(receivers.y) == {0.05, 5, 50} and sources.x.max() == 4000
    (fold,) = charts.fold(file, "cdp").lines
    assert dict(zip(fold.x, fold.y, strict=True))[5] == 3 and fold.y.sum() == 30
    with pytest.raises(UserError, match="no map"):
        SurveyMap(TraceFile(traces(spike())))


def test_points_are_drawn_where_they_are_and_not_joined():
    np.float32([0, 0, 10, 10]).tofile("pairs")
    plot = charts.pairs_chart("pairs", ["key1=cdp"])
    inked = raster.draw(plot, 200, 200)[..., 0] < 255
    assert inked[185:, :10].any() and inked[:15, 190:].any() and not inked[20:180].any()
    assert plot.title == "gx against cdp"
    marked, warnings = open_plot("xgraph", ["n=2", "linewidth=0"], "pairs")
    assert (raster.draw(marked, 200, 200) == raster.draw(plot, 200, 200)).all() and not warnings


def test_a_figure_has_its_size_and_title_and_the_eps_is_the_same_picture():
    plots = [plot_of(spike(4, 5, trace, 2), "legend=0") for trace in (0, 3)]
    for path, title in (("a.png", "One"), ("b.png", "Two"), ("a.eps", "One")):
        write_figure(path, plots, 600, 300, title)
    one, two = read_png("a.png")[..., 0], read_png("b.png")[..., 0]
    assert one.shape == (300, 600) and (one[:30] != two[:30]).any() and (one[30:] == two[30:]).all()
    command = [require("gs"), "-q", "-dSAFER", "-dEPSCrop", "-sDEVICE=pgmraw", "-r72", "-o", "-"]
    page = np.frombuffer(subprocess.check_output([*command, "a.eps"])[-600 * 300 :], np.uint8)
    inside = np.s_[90:270, np.r_[80:270, 380:570]]
    assert one[inside].min() < 30
    assert abs(page.reshape(300, 600)[inside].astype(int) - one[inside]).mean() < 3


def test_view_writes_the_gather_that_is_asked_for():
    shots()
    for value in ("11", "13"):
        assert main(["view", "shots.su", "--gather", value, f"--png={value}.png", "wbox=300"]) == 0
    assert main(["view", "shots.su", "shots.su", "wbox=300", "--png=both.png", "--by=none"]) == 0
    assert main(["view", "shots.su", "wbox=300", "--png=first.png"]) == 0
    assert (read_png("first.png") == read_png("11.png")).all()
    assert (read_png("first.png") != read_png("13.png")).any()
    assert read_png("both.png").shape[:2] == (620, 900)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("shots.su", "add --save"),
        ("perc=99", "name a file"),
        ("lost.su --png=a.png", "cannot read lost.su"),
        ("cut.su --png=a.png", "cut short"),
        ("shots.su --by=cpd --png=a.png", "cdp"),
        ("shots.su --gather=40 --png=a.png", "the nearest gather is fldr 15"),
        ("shots.su --by=none --gather=1 --png=a.png", "add --by KEY"),
        ("shots.su --png=shots.su", "end its name with .png"),
        ("./a.png --png=a.png", "would replace the data"),
    ],
)
def test_view_explains_bad_input(words, message, capsys):
    shots("a.png" if words.startswith("./a.png") else "shots.su")
    with open(shots(), "rb") as whole, open("cut.su", "wb") as cut:
        cut.write(whole.read()[:-9])
    assert main(["view", *words.split()]) == 2
    assert message in capsys.readouterr().err
