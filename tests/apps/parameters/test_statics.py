"""sufirstbreak, surefstat and sumaxpower, on lines whose answers are known."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from tests.apps import land_line
from tests.apps.land_line import DATUM, V0, V1, as_bytes, stack_power
from tests.apps.parameters.kit import Failed, covers, run, text, traces
from tests.support import tkdsu
from tkdsu.apps.builtin.statics import progress
from tkdsu.apps.builtin.statics import stack_power as search
from tkdsu.traces.block import Block

REFSTAT = f"surefstat picks=picks.csv v0={V0} vrep={V1} datum={DATUM}"


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def picks(block, words=""):
    rows = csv.DictReader(text(f"sufirstbreak {words}", as_bytes(block)).splitlines())
    return {(int(row["fldr"]), int(row["tracf"])): row for row in rows}


def times(block, words=""):
    return np.array([float(row["time"]) for row in picks(block, words).values()])


@pytest.mark.parametrize("scale", [1, 8])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_first_break_is_picked_and_not_the_air_wave_or_a_later_cycle(scale, sign):
    shots, breaks = land_line.hammer_shots(scale=scale)
    found = times(shots._replace(samples=sign * shots.samples))
    assert abs(found - breaks).max() < 0.002 * scale


@pytest.mark.parametrize("noise", [0, 0.03])
def test_shots_with_no_geometry_are_picked(noise):
    shots, breaks = land_line.hammer_shots(noise=noise)
    for key in ("sx", "gx", "offset"):
        shots.headers[key] = 0
    assert (abs(times(shots) - breaks) < 0.002).mean() > 0.9


def test_a_picks_time_includes_each_traces_delay():
    shots, breaks = land_line.hammer_shots()
    early = np.hstack([0.003 * shots.samples[:, :4].repeat(20, axis=1), shots.samples])
    early[24:] = np.roll(early[24:], -80, axis=1)
    shots.headers["delrt"] = np.repeat([-20, 100], 24)
    found = times(Block(shots.headers, early))
    assert abs(found - breaks - np.repeat([0, 0.1], 24)).max() < 0.002


@covers("sufirstbreak", "qmin")
def test_dead_traces_get_no_pick_and_a_noisy_one_a_low_quality():
    shots, _ = land_line.hammer_shots(1)
    shots.samples[2], shots.samples[4, 9], shots.samples[5], shots.headers["trid"][7] = (
        0,
        np.nan,
        3,
        2,
    )
    shots.samples[19] = np.random.RandomState(1).standard_normal(1000)
    shots.samples[21] += 0.004 * np.random.RandomState(2).standard_normal(1000)
    found = picks(shots, "qmin=0")
    assert set(range(1, 25)) - {tracf for _, tracf in found} == {3, 5, 6, 8, 20}
    assert float(found[1, 22]["quality"]) < 0.7 < float(found[1, 2]["quality"])
    assert set(found) - set(picks(shots, "qmin=0.7")) >= {(1, 22)}


@covers("sufirstbreak", "tmin tmax period")
def test_a_window_and_a_period_choose_another_arrival():
    shots, breaks = land_line.hammer_shots(1)
    assert times(shots, "tmin=0.1").min() >= 0.1 and times(shots, "tmax=0.04").max() <= 0.04
    air = abs(shots.headers["offset"]) / 340
    near = (air < breaks - 0.003) & (air > 0.01)
    assert near.any() and abs(times(shots, "period=0.002") - air)[near].max() < 0.002


@covers("sufirstbreak", "pick drop")
def test_corrections_win_over_the_automatic_picks(capfd):
    shots, _ = land_line.hammer_shots()
    shots.samples[0] = 0
    before = picks(shots)
    after = picks(shots, "pick=1,1,0.07,5,0.08 pick=2,3,0.09 drop=2,4,6 drop=9,1")
    assert [float(after[key]["time"]) for key in ((1, 1), (1, 5), (2, 3))] == [0.07, 0.08, 0.09]
    changed = {key for key in {*before, *after} if before.get(key) != after.get(key)}
    assert changed == {(1, 1), (1, 5), (2, 3), (2, 4), (2, 6)} and (2, 4) not in after
    assert "1 correction in pick= or drop= found no trace" in capfd.readouterr().err


@covers("sufirstbreak", "sgt")
@pytest.mark.parametrize("turned", [False, True])
def test_the_sgt_file_has_the_stations_and_the_picks_between_them(turned):
    shots, _ = land_line.hammer_shots()
    headers, sx, gx = shots.headers, shots.headers["sx"] / 10, shots.headers["gx"] / 10
    headers["selev"], headers["gelev"] = 100 * (50 + sx), 100 * (50 + gx)
    for end in "sg" * turned:
        headers[f"{end}y"], headers[f"{end}x"] = (
            7e7 + 0.8 * headers[f"{end}x"],
            0.6 * headers[f"{end}x"],
        )
    found = times(shots, "sgt=line.sgt")
    lines = Path("line.sgt").read_text().splitlines()
    assert [lines[n].split("#")[0] for n in (0, 30)] == ["28 ", "48 "] and lines[31] == "#s g t"
    points, rows = np.loadtxt(lines[2:30]), np.loadtxt(lines[32:])
    source, receiver = (points[rows[:, n].astype(int) - 1] for n in (0, 1))
    assert source[:, 0] == pytest.approx(sx, abs=0.01) and rows[:, 2] == pytest.approx(found)
    assert receiver == pytest.approx(np.column_stack([gx, 50 + gx]), abs=0.01)


def write_picks(line, kept=slice(None)):
    rows = np.column_stack([line.breaks, line.traces.headers["tracf"], line.traces.headers["fldr"]])
    np.savetxt("picks.csv", rows[kept][::-1], "%g", ",", header="Time,TRACF,fldr", comments="")
    return as_bytes(line.traces)


@covers("surefstat", "picks v0 vrep datum")
@pytest.mark.parametrize("depth", [0, 5, 14, 30])
def test_refraction_statics_flatten_a_reflector_despite_mispicks(depth, capfd):
    line = land_line.weathered_line(depth)
    headers, samples = traces(REFSTAT, write_picks(line))
    assert rms(headers["tstat"] - 1000 * line.statics) < 1
    assert (headers["tstat"] == headers["sstat"] + headers["gstat"]).all()
    assert np.array_equal(samples, line.traces.samples)
    velocity, misfit = re.search(
        r"is (\d+), and the misfit ([\d.]+)", capfd.readouterr().err
    ).groups()
    assert float(velocity) == pytest.approx(V1, rel=0.01) and 0.3 < float(misfit) < 0.7


def test_the_datum_and_the_replacement_velocity_add_their_own_time():
    data = write_picks(land_line.weathered_line(shots=8))
    high, low = (traces(f"{REFSTAT} vrep=1000 datum={z}", data).headers for z in (80, 60))
    assert set(low["tstat"] - high["tstat"]) == {40}


@covers("surefstat", "table")
def test_the_velocities_come_from_the_picks_and_stations_without_picks_are_filled_in():
    line = land_line.weathered_line()
    headers = line.traces.headers
    data = write_picks(line, (headers["gx"] != 5000) & (headers["fldr"] != 12))
    found = traces(f"surefstat picks=picks.csv datum={DATUM} table=t.csv", data).headers
    assert abs(found["tstat"] - 1000 * line.statics).max() < 3
    (row,) = (row for row in table("t.csv") if row["x"] == "500")
    assert (row["kind"], row["picks"]) == ("receiver", "0")
    assert float(row["thickness"]) == pytest.approx(
        15 + 5 * np.sin(6.556) + 2 * np.sin(21.74), abs=1
    )
    assert set(found["gstat"][headers["gx"] == 5000]) == {round(float(row["static"]))}


@covers("surefstat", "xmin xmax")
def test_only_picks_between_two_distances_are_used():
    line = land_line.weathered_line()
    distances = abs(line.traces.headers["offset"])
    line.breaks[(distances < 100) | (distances > 180)] *= 0.8
    found = traces(f"{REFSTAT} xmin=100 xmax=180", write_picks(line)).headers
    assert rms(found["tstat"] - 1000 * line.statics) < 1.5


def test_picks_reach_surefstat_by_a_join():
    shots, _ = land_line.hammer_shots(6)
    Path("shots.su").write_bytes(as_bytes(shots))
    Path("f.dsu").write_text(JOINED)
    tkdsu("run", "f.dsu", check=True)
    found = traces("suwind", Path("out.su").read_bytes()).headers
    assert len(found) == 144 and found["tstat"].mean() == pytest.approx(26, abs=2)


JOINED = """\
suwind:1,-1 < shots.su |
sufirstbreak:2,1 |
surefstat:3,1 picks=<(2) > out.su
"""


@covers("sumaxpower", "maxshift niter")
@pytest.mark.parametrize("hertz", [25, 45])
def test_residual_statics_recover_the_power_of_a_noisy_stack(hertz):
    shifted, ideal = land_line.shifted_gathers(hertz=hertz)
    found = traces("sumaxpower maxshift=0.012", as_bytes(shifted))
    assert stack_power(shifted) < 0.6 * stack_power(ideal)
    assert stack_power(found) > 0.97 * stack_power(ideal)
    assert stack_power(
        traces("sumaxpower maxshift=0.012 niter=1", as_bytes(shifted))
    ) < stack_power(found)
    held = traces("sumaxpower maxshift=0.002", as_bytes(shifted)).headers
    assert abs(held["sstat"]).max() == abs(held["gstat"]).max() == 2


@covers("sumaxpower", "tmin tmax")
def test_only_the_window_is_compared():
    one, other = (land_line.shifted_gathers(seed=seed, noise=0.3)[0] for seed in (1, 2))
    both = Block(one.headers, np.hstack([one.samples, other.samples]))
    both.headers["delrt"] = 1000
    early, late = (
        traces(f"sumaxpower maxshift=0.012 {w}", as_bytes(both)) for w in ("tmax=1.8", "tmin=1.8")
    )
    assert stack_power(early, slice(400)) > 2 * stack_power(late, slice(400))
    assert stack_power(late, slice(400, None)) > 2 * stack_power(early, slice(400, None))


@covers("sumaxpower", "shifts table")
def test_the_recorded_shifts_can_be_applied_again():
    shifted, _ = land_line.shifted_gathers()
    shifted.samples[:, :50], shifted.headers["tstat"] = 0, 100
    found = traces("sumaxpower maxshift=0.012 shifts=s.csv table=t.csv", as_bytes(shifted))
    shifted.headers["tstat"] = [int(row["tstat"]) for row in table("s.csv")]
    assert (found.headers["tstat"] == 100 + shifted.headers["tstat"]).all()
    again = traces("sustatic hdrs=1", as_bytes(shifted))
    assert rms(again.samples - found.samples) < 0.15 * rms(found.samples)
    assert abs((found.samples != 0).argmax(axis=1) - 50 + shifted.headers["tstat"] / 2).max() <= 1
    sources = [round(float(row["static"])) for row in table("t.csv") if row["kind"] == "source"]
    assert sources == found.headers["sstat"][::24].tolist()


def test_a_large_line_gives_the_same_from_disk_and_shows_its_progress(monkeypatch, capfd):
    shifted, _ = land_line.shifted_gathers(shots=8)
    shifted.headers["cdp"] //= 2  # so that a station has two traces in a cdp
    expected = traces("sumaxpower maxshift=0.012", as_bytes(shifted))
    monkeypatch.setattr(search, "MOST_HELD_BYTES", 0)
    monkeypatch.setattr(search, "PART_SAMPLES", 2000)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN", 0)
    found = traces("sumaxpower maxshift=0.012", as_bytes(shifted))
    assert stack_power(found) == pytest.approx(stack_power(expected), rel=0.003)
    assert "sumaxpower: pass 2: trace 96 of 192 (50%)" in capfd.readouterr().err


@pytest.mark.parametrize(
    "command, zeroed, message",
    [
        ("sufirstbreak pick=1,2", "", "pairs of tracf and time"),
        ("sufirstbreak pick=1,0.05,2", "", "pairs of tracf and time"),
        ("sufirstbreak drop=1", "", "one tracf or more"),
        ("sufirstbreak tmin=9", "", "no trace has a first break"),
        ("sufirstbreak drop=1,0", "tracf", "two traces have fldr=1 and tracf=0"),
        ("sufirstbreak sgt=a.sgt", "sx gx", "needs picks on traces that have sx and gx"),
        (REFSTAT, "tracf", "two traces have fldr=1 and tracf=0"),
        (REFSTAT, "sx gx", "set the geometry first"),
        (f"{REFSTAT} v0=3000", "", "must be less than the refractor's velocity"),
        (f"{REFSTAT} xmin=900", "", "too few picks"),
        ("sumaxpower maxshift=8", "", "give it in seconds"),
        ("sumaxpower maxshift=0.01 tmin=4", "", "must hold some of the traces' times"),
        ("sumaxpower maxshift=0.01", "cdp", "set it first"),
        ("sumaxpower maxshift=0.01", "sx gx", "set the geometry first"),
    ],
)
def test_what_cannot_work_is_refused(command, zeroed, message):
    line = land_line.weathered_line(shots=3)
    write_picks(line)
    for key in zeroed.split():
        line.traces.headers[key] = 0
    with pytest.raises(Failed, match=message):
        run(command, as_bytes(line.traces))


@pytest.mark.parametrize(
    "content, message",
    [
        ("shot,tracf,time\n1,1,0.1\n", "names the columns fldr, tracf and time"),
        ("fldr,tracf,time\n1,1,0.1\n1,1,0.2\n", "picks.csv:3.*line 2 gives this trace another"),
        ("fldr,tracf,time\n1,1.5,0.1\n", "picks.csv:2.*whole numbers"),
        ("fldr,tracf,time\n77,1,0.1\n", "are they of this line"),
        ("fldr,tracf,time\n1,1,85\n1,2,\n", "give the times in seconds"),
    ],
)
def test_a_faulty_table_of_picks_is_refused(content, message):
    Path("picks.csv").write_text(content)
    with pytest.raises(Failed, match=message):
        run(REFSTAT, as_bytes(land_line.weathered_line(shots=2).traces))


def test_without_direct_arrivals_the_uphole_times_give_v0(capfd):
    line = land_line.weathered_line(depth=6, shots=8)
    headers = line.traces.headers
    far = abs(headers["offset"]) > 80
    with pytest.raises(Failed, match="no direct arrivals or uphole times"):
        run("surefstat picks=picks.csv", write_picks(line, far))
    headers["sut"] = 10
    run("surefstat picks=picks.csv", write_picks(line, far))
    assert f"v0={V0} " in capfd.readouterr().err


def test_missing_elevations_and_an_early_time_zero_draw_warnings(capfd):
    line = land_line.weathered_line(shots=8)
    run(REFSTAT, write_picks(line))
    assert "warning" not in capfd.readouterr().err
    line.traces.headers["selev"] = 0
    line.breaks[:] -= 0.06
    run(f"{REFSTAT} xmin=80", write_picks(line))
    log = capfd.readouterr().err
    assert "selev is 0 in every trace" in log and "the delay is below zero at" in log


@pytest.mark.parametrize("command", ["sufirstbreak", REFSTAT, "sumaxpower maxshift=0.01"])
def test_receivers_on_a_map_need_their_sources_there_too(command):
    line = land_line.weathered_line(shots=2)
    line.traces.headers["gy"] = 76_000_000
    with pytest.raises(Failed, match="give both in the same coordinates"):
        run(command, write_picks(line))
