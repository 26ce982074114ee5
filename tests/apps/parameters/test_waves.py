"""sufdshot against the analytic solution, and surtm on shots from susynlv."""

import numpy as np
import pytest

from tests.apps.parameters.kit import assert_close, cases, covers, floats_file, run, traces
from tests.apps.waves.survey import (
    DT,
    SCENE,
    analytic,
    as_bytes,
    constant_model,
    flat_shots,
    geometry,
    misfit,
    peak_depths,
    ricker,
)
from tests.support import missing

BOTH = ["sufdshot", "surtm"]
MIGRATE = f"surtm {SCENE} zerophase=1 nb=15"


@pytest.fixture(autouse=True)
def model(isolated):
    constant_model()


@covers("sufdshot", "vfile nx nz dx dz fx fpeak sz gz")
def test_a_shot_between_grid_points_is_the_analytic_solution():
    floats_file("other.bin", np.full((51, 50), 2500))
    gx = np.array([1000, 1203.3, 1446, 1600])
    model = "vfile=other.bin nx=51 nz=50 dx=12 dz=8 fx=1000"
    shot = traces(f"sufdshot {model} fpeak=18 sz=203 gz=130.5 kernel=numpy", geometry(1305.5, gx))
    expected = analytic(np.hypot(gx - 1305.5, 203 - 130.5), fpeak=18, velocity=2500)
    assert misfit(shot.samples, expected) < 0.015


@covers("sufdshot", "zerophase")
def test_zerophase_makes_a_distant_arrival_a_ricker():
    trace = traces(f"sufdshot {SCENE} sz=200 gz=200 zerophase=1", geometry(50, 550)).samples[0]
    assert_close(trace / trace.max(), ricker(DT * np.arange(100) - 0.25) / ricker(DT / 2), 0.03)


@cases(f"sufdshot {SCENE} sz=200 gz=200", {"nb=8": (0.03, 1), "nb=40": (0, 0.005)})
def test_thicker_edges_give_back_less(command, expected):
    found = traces(command, geometry(300, [100, 450], 150)).samples
    assert expected[0] < misfit(found, analytic([200, 150], 150)) < expected[1]


@cases(f"sufdshot {SCENE} sz=200 gz=200 nb=20", {"aperture=400": True, "aperture=50": False})
def test_a_wall_beyond_the_aperture_gives_no_echo(command, expected):
    velocity = np.full((61, 41), 2000)
    velocity[45:] = 3000
    floats_file("v.bin", velocity)
    late = traces(command, geometry(100, 150, 120)).samples[0, 70:]
    assert (abs(late).max() > 0.004) == expected


@covers(BOTH, "key")
def test_key_numbers_the_shots(program):
    """Two shots from one place, whose apertures differ."""
    command, gx = f"{program} {SCENE} aperture=0 nb=8 key=ep", np.array([100, 500])
    together = traces(command, geometry(300, gx, 60, ep=[1, 2])).samples
    apart = [traces(command, geometry(300, x, 60)).samples for x in gx]
    assert_close(together, np.concatenate(apart) if program == "sufdshot" else sum(apart))


@covers(BOTH, "kernel")
def test_numba_agrees_with_numpy_to_rounding(program):
    try:
        from tkdsu.apps.builtin.waves import numba_kernels
    except ImportError:
        missing("numba")
    floats_file("v.bin", np.random.default_rng(1).uniform(1800, 2600, (61, 41)))
    command, data = f"{program} {SCENE} dz=9 sz=13 gz=27 nb=10", as_bytes(flat_shots())
    expected = traces(f"{command} kernel=numpy", data).samples
    assert_close(traces(f"{command} kernel=numba", data).samples, expected, 1e-4)
    assert numba_kernels.advance.signatures


@covers("surtm", "vfile nx nz dx dz fx fpeak zerophase")
def test_a_reflector_is_imaged_at_its_depth_under_the_shots():
    floats_file("other.bin", np.full((81, 50), 2000))
    model = "vfile=other.bin nx=81 nz=50 dx=12 dz=8 fx=-300 nb=15 kernel=numpy"
    data = as_bytes(flat_shots())
    image = traces(f"surtm {model} fpeak=20 zerophase=1", data).samples
    assert abs(peak_depths(image[45:56], dz=8) - 250).max() < 1.5
    assert -300 + 12 * image[:, 31].argmax() == pytest.approx(300, abs=40)
    blurred = traces(f"surtm {model} fpeak=10 zerophase=1", data).samples
    assert blurred[50, 29] > 0 > image[50, 29]
    turned = traces(f"surtm {model} fpeak=20 zerophase=0", data).samples
    assert 242 < peak_depths(turned[50:51], dz=8) < 246  # by 45 degrees of a 50 m wavelength


@covers("surtm", "sz gz")
def test_buried_sources_and_receivers_lower_the_image_by_their_mean_depth():
    image = traces(f"{MIGRATE} sz=55 gz=25", as_bytes(flat_shots())).samples
    assert abs(peak_depths(image[27:34], above=150) - 290).max() < 2


@covers("surtm", "lags")
def test_each_lag_gives_an_image_moved_by_half_its_distance():
    data = as_bytes(flat_shots())
    headers, samples = traces(f"{MIGRATE} lags=0.03,0,-0.05", data)
    images = samples.reshape(3, 61, 41)
    assert_close(peak_depths(images[:, 30]), [220, 250, 300], 0.012)
    assert_close(images[1], traces(MIGRATE, data).samples)
    assert headers["offset"][::61].tolist() == [30, 0, -50]
    assert headers["fldr"][::61].tolist() == [1, 2, 3]


@covers("surtm", "aperture")
def test_nothing_is_imaged_beyond_the_aperture():
    image = traces(f"{MIGRATE} aperture=60", as_bytes(flat_shots(shots="nxs=1 fxs=0.3"))).samples
    assert np.flatnonzero(image.any(axis=1)).tolist() == list(range(15 - 6, 45 + 6 + 1))
    assert abs(peak_depths(image[30:31]) - 250) < 2


@covers("surtm", "nb")
def test_the_image_settles_as_the_edges_thicken():
    data = as_bytes(flat_shots(shots="nxs=1 fxs=0.3"))
    thin, thick, thickest = (traces(f"{MIGRATE} nb={n}", data).samples for n in (8, 30, 45))
    assert abs(thick - thickest).max() < 0.2 * abs(thin - thickest).max()


@covers("surtm", "illum")
def test_illumination_makes_up_for_the_spreading_of_the_source():
    def strength(depth, illum):
        data = as_bytes(flat_shots(depth, "nxs=1 fxs=0.3"))
        return traces(f"{MIGRATE} illum={illum}", data).samples[30, round(100 * depth)]

    gains = [strength(depth, 1) / strength(depth, 0) for depth in (0.15, 0.3)]
    assert gains[1] / gains[0] == pytest.approx(2, rel=0.05)  # energy falls as 1/r in 2-D


@covers("surtm", "laplace")
def test_the_smear_above_a_hard_interface_is_removed():
    velocity = np.full((61, 41), 2000)
    velocity[:, 30:] = 4000
    floats_file("v.bin", velocity)
    data = as_bytes(flat_shots(0.295, "nxs=1 fxs=0.3"))
    raw, clean = (traces(f"{MIGRATE} laplace={n}", data).samples[25:36] for n in (0, 1))
    smear = [abs(image[:, 8:22].mean()) / abs(image[:, 26:34]).max() for image in (raw, clean)]
    assert smear[0] > 0.1 and smear[1] < smear[0] / 10


def test_the_peak_frequency_is_that_of_susynlv_unless_it_is_given():
    command, data = "sufdshot vfile=v.bin nx=61 nz=41 dx=10 nb=8", geometry(300, 400, 20, dt=10000)
    assert run(f"{command} kernel=numpy", data) == run(f"{command} kernel=numpy fpeak=20", data)
