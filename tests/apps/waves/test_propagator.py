import sys

import numpy as np
import pytest

from tests.apps.parameters.kit import assert_close, decode, encode, floats_file, noise, run, traces
from tests.apps.waves.survey import SCENE, analytic, constant_model, geometry, misfit
from tests.support import missing
from tkdsu.apps.builtin import waves
from tkdsu.apps.builtin.waves import grid, propagator

DEEP = f"sufdshot {SCENE} sz=200 gz=200"


@pytest.fixture(autouse=True)
def model(isolated):
    constant_model()


def test_the_longest_stable_step_adds_no_dispersion_over_25_wavelengths():
    constant_model(320, 101)
    command = "sufdshot vfile=v.bin nx=320 nz=101 dx=10 fpeak=16 sz=500 gz=500 nb=50"
    found = traces(command, geometry(50, 3150, 398)).samples
    assert misfit(found, analytic([3100], 398, fpeak=16)) < 0.04


@pytest.mark.parametrize("dt, delay", [(4000, 60), (1000, -100), (9000, 0)])
def test_the_time_axis_is_that_of_the_headers_up_to_its_last_sample(dt, delay):
    nt = (200 - delay) * 1000 // dt  # it ends within the arrival
    found = traces(DEEP, geometry(100, 500, nt, dt=dt, delrt=delay)).samples
    assert misfit(found, analytic([400], nt, dt=dt / 1e6, delay=delay / 1e3)) < 0.02


def test_depths_come_from_the_headers_of_a_well_survey_which_are_kept():
    depths = np.array([100, 205, 310])
    data = geometry(200, [400] * 3, sdepth=1700, selev=200, gelev=-10 * depths, scalel=-10)
    found = traces(f"sufdshot {SCENE}", data)
    assert misfit(found.samples, analytic(np.hypot(200, depths - 150))) < 0.02
    assert found.headers.tobytes() == decode(data).headers.tobytes()


def test_a_new_source_starts_a_new_shot_though_fldr_is_the_same():
    found = traces(DEEP, geometry([100, 100, 450], [300, 400, 300])).samples
    assert misfit(found, analytic([200, 300, 150])) < 0.02


def test_an_interface_reflects_by_its_coefficient():
    velocity = np.full((61, 61), 2000)
    velocity[:, 40:] = 2500
    floats_file("v.bin", velocity)
    found = traces(f"sufdshot {SCENE} nz=61 sz=195 gz=195 fpeak=15 nb=50", geometry(300, 300))
    expected = analytic([400], fpeak=15) * (2500 - 2000) / (2500 + 2000)
    assert misfit(found.samples[:, 40:70], expected[:, 40:70]) < 0.15


def test_a_long_record_in_a_rough_model_dies_away():
    floats_file("v.bin", np.random.default_rng(2).uniform(1500, 5000, (21, 21)))
    found = traces(f"sufdshot {SCENE} nx=21 nz=21 dz=7 nb=12", geometry(50, 150, 750)).samples
    assert abs(found[:, -100:]).max() < 1e-3 * abs(found).max()


@pytest.mark.parametrize("kernel", ["numpy", "numba"])
@pytest.mark.parametrize("program", ["sufdshot", "surtm", "sufdshot epsilon=0.2 theta=30"])
def test_strips_on_several_cores_give_the_bytes_of_one(program, kernel, monkeypatch):
    if kernel == "numba" and "numba" not in propagator.KernelPool("auto").kernels.__name__:
        missing("numba")
    floats_file("v.bin", np.random.default_rng(3).uniform(3000, 5000, (300, 12)))
    command = f"{program} {SCENE} nx=300 nz=12 nb=8 kernel={kernel}"
    data, results = geometry(1003, np.arange(3, 2990, 17), 70), []
    monkeypatch.setattr(propagator, "LEAST_CELLS", 1)
    monkeypatch.setattr(propagator.KernelPool(kernel).kernels, "GAINS_FROM_THREADS", True)
    for count in (1, 3):
        monkeypatch.setattr(propagator, "cores", lambda count=count: count)
        assert len(propagator.KernelPool(kernel).strips(0, 300, 32)) == count
        results.append(run(command, data))
    assert results[0] == results[1]


@pytest.mark.parametrize("program", ["sufdshot", "surtm lags=-0.1,0.1 illum=1"])
def test_leaving_out_the_columns_that_no_wave_has_reached_changes_nothing(program, monkeypatch):
    constant_model(200, 12)  # the worst case: all of the wave travels at the greatest velocity
    command = f"{program} {SCENE} nx=200 nz=12 nb=12 fpeak=26"
    data = run(f"sufdshot {SCENE} nx=200 nz=12 nb=12", geometry(103, np.arange(3, 1990, 17), 250))
    found = traces(command, data).samples
    monkeypatch.setattr(grid, "FRINGE_CELLS", 1000)
    assert_close(found, traces(command, data).samples, 1e-4)


@pytest.mark.parametrize("program", ["sufdshot", "surtm", "surtm lags=-0.1,0.1 illum=1"])
def test_leaving_out_the_rows_that_cannot_matter_changes_nothing(program, monkeypatch):
    floats_file("v.bin", np.tile(2000 + 300 * (np.arange(150) // 40 % 2), (21, 1)))
    scene = "vfile=v.bin nx=21 nz=150 dx=10 fpeak=26 nb=12 sz=30 gz=150"
    data = encode(noise(3, 200), sx=100, gx=[0, 90, 200])
    found = traces(f"{program} {scene}", data).samples
    monkeypatch.setattr(grid, "FRINGE_CELLS", 1000)
    assert_close(found, traces(f"{program} {scene}", data).samples, 1e-4)


@pytest.mark.parametrize("edge", ["top", "left"])
def test_a_direct_wave_that_grazes_an_edge_is_the_analytic_one(edge):
    distances, sizes = np.array([700, 1400, 2800]), (281, 3)  # up to twenty wavelengths
    data = geometry(0, distances, 450)
    if edge == "left":
        data, sizes = geometry(0, [0, 0, 0], 450, gelev=-distances), sizes[::-1]
    constant_model(*sizes, 2800)
    found = traces("sufdshot vfile=v.bin nx={} nz={} dx=10 fpeak=20".format(*sizes), data).samples
    assert misfit(found, analytic(distances, 450, velocity=2800)) < 0.02


def test_numpy_keeps_to_one_thread_since_more_would_be_slower(monkeypatch):
    monkeypatch.setattr(propagator, "cores", lambda: 4)
    assert len(propagator.KernelPool("numpy").strips(0, 4000, 1000)) == 1


def test_without_numba_numpy_does_the_work(monkeypatch):
    monkeypatch.setitem(sys.modules, f"{waves.__name__}.numba_kernels", None)
    monkeypatch.delattr(waves, "numba_kernels", raising=False)
    assert_close(traces(f"{DEEP} kernel=auto", geometry(100, 300)).samples, analytic([200]), 0.02)
    with pytest.raises(Exception, match=r"kernel=numba cannot be used.*\[fast\]"):
        run(f"{DEEP} kernel=numba", geometry(100, 300))
