"""sufdshot against the analytic solution, and surtm on shots from susynlv."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    assert_close,
    cases,
    covers,
    decode,
    encode,
    floats_file,
    run,
    traces,
)
from tests.apps.waves.survey import (
    DT,
    SCENE,
    analytic,
    as_bytes,
    constant_model,
    correlation,
    flat_shots,
    geometry,
    misfit,
    peak_depths,
    ricker,
)
from tests.support import missing

BOTH = ["sufdshot", "surtm"]
ALL = [*BOTH, "suredatum"]
MIGRATE = f"surtm {SCENE} zerophase=1 nb=15"


@pytest.fixture(autouse=True)
def model(isolated):
    constant_model()


def started(program):
    return f"{program} datum=150" if program == "suredatum" else program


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


@covers(ALL, "kernel")
@pytest.mark.parametrize("medium", ["", "epsilon=0.2 delta=0.1 theta=20"])
def test_numba_agrees_with_numpy_to_rounding(program, medium):
    try:
        from tkdsu.apps.builtin.waves import numba_kernels
    except ImportError:
        missing("numba")
    floats_file("v.bin", np.random.default_rng(1).uniform(1800, 2600, (61, 41)))
    command, data = (
        f"{started(program)} {SCENE} {medium} dz=9 sz=13 gz=27 nb=10",
        as_bytes(flat_shots()),
    )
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


@covers(ALL, "top")
def test_top_turns_elevations_into_depths(program):
    command, shot = f"{started(program)} {SCENE} nb=8", flat_shots(shots="nxs=1 fxs=0.3")
    on_land = as_bytes(shot, selev=4900, sdepth=200, gelev=4750, scalel=-10)
    found = traces(f"{command} top=500", on_land)
    assert_close(found.samples, traces(f"{command} sz=30 gz=25", as_bytes(shot)).samples)
    if program == "suredatum":
        assert set(found.headers["gelev"] / -found.headers["scalel"]) == {500 - 150}


@covers(ALL, "epsfile deltafile thetafile epsilon delta theta")
def test_files_of_anisotropy_do_as_constants_do(program):
    floats_file("e.bin", np.full((61, 41), 0.2))
    floats_file("d.bin", np.full((61, 41), 0.05))
    Path("t.su").write_bytes(encode(np.full((61, 41), -25), trid=130, d1=10, d2=10))
    command, data = f"{started(program)} {SCENE} nb=8", as_bytes(flat_shots(shots="nxs=1 fxs=0.3"))
    found = run(f"{command} epsfile=e.bin deltafile=d.bin thetafile=t.su", data)
    assert found == run(f"{command} epsilon=0.2 delta=0.05 theta=-25", data) != run(command, data)


@covers("sufdshot", "epsilon delta theta")
def test_arrivals_in_a_tilted_medium_are_on_time_and_no_shear_wave_follows():
    constant_model(91, 91)
    angles = np.radians(np.arange(0, 360, 15))
    depths = np.rint(100 * (450 + 400 * np.cos(angles)))
    data = geometry(450, 450 + 400 * np.sin(angles), 150, gelev=-depths, scalel=-100)
    command = "sufdshot vfile=v.bin nx=91 nz=91 dx=10 fpeak=20 sz=450 zerophase=1 nb=30 theta=30"
    from_axis = angles - np.radians(30)
    ellipse = 0.2 * np.sqrt(np.cos(from_axis) ** 2 + np.sin(from_axis) ** 2 / 1.5)
    elliptic = traces(f"{command} epsilon=0.25 delta=0.25", data).samples
    assert abs(peak_depths(elliptic, DT, DT) - ellipse).max() < 0.001
    anelliptic = traces(f"{command} epsilon=0.25 delta=0", data).samples
    late = peak_depths(anelliptic, DT, DT) - ellipse
    assert abs(late[2::6]).max() < 0.001 and late[5::6].min() > 0.005  # on the axes, and between
    assert abs(anelliptic[:, 75:]).max() < 0.02 * abs(anelliptic).max()


@covers("surtm", "epsilon delta theta")
def test_a_diffractor_in_a_tilted_medium_is_imaged_in_its_place_without_shear_noise():
    scene, medium = "nx=61 nz=41 dx=10 fpeak=20 nb=20", "epsilon=0.25 delta=0.05 theta=35"
    with_dot = np.full((61, 41), 2000)
    with_dot[30, 30] = 2200
    floats_file("dot.bin", with_dot)
    layout = geometry(np.repeat([150, 450], 31), np.tile(20 * np.arange(31), 2), 120)
    dot, plain = (traces(f"sufdshot vfile={v}.bin {scene} {medium}", layout) for v in ("dot", "v"))
    data = as_bytes(dot._replace(samples=dot.samples - plain.samples), scalco=-100)
    right, wrong = (traces(f"surtm vfile=v.bin {scene} {m}", data).samples for m in (medium, ""))

    def centre(image):
        weights = abs(np.fft.ifft(np.fft.rfft(image / image.max()), 41)) ** 8  # of the envelope
        return (np.indices(image.shape) * weights).sum(axis=(1, 2)) / weights.sum()

    assert abs(centre(right) - 30).max() < 0.7 and abs(centre(wrong) - 30).max() > 2
    short_waves = abs(np.fft.rfft(right[:, :16] * np.hanning(16))[:, 6:])  # as slow shear makes
    assert short_waves.max() < 0.1 * abs(right).max()


@covers("suredatum", "datum vfile nx nz dx dz fx fpeak sz gz zerophase nb")
@pytest.mark.parametrize("medium", ["", "epsilon=0.2 delta=0.1 theta=30"])
def test_the_image_below_a_datum_is_that_of_the_whole_migration(medium, capsys):
    floats_file("other.bin", 1900 + np.indices((71, 50)).sum(axis=0) * 3)
    model = "vfile=other.bin nx=71 nz=50 dx=11 dz=8 fx=-50.5 fpeak=18 sz=12 gz=20 zerophase=1 nb=25"
    command, data = f"surtm {model} {medium} lags=-0.03,0", as_bytes(flat_shots(0.28))
    redatumed = run(f"suredatum datum=161 {model} {medium}", data)
    whole, below = (traces(command, each) for each in (data, redatumed))
    assert below.headers.tobytes() == whole.headers.tobytes() and not below.samples[:, :20].any()
    assert correlation(whole.samples[:, 20:], below.samples[:, 20:]) > 0.97
    assert abs(below.samples).max() == pytest.approx(abs(whole.samples).max(), rel=0.1)
    assert not capsys.readouterr().err


@covers("suredatum", "aperture key")
def test_each_shot_has_both_wavefields_in_every_column_of_its_aperture():
    data = geometry(300, [200, 400], 30, ep=[1, 2])
    headers = traces(f"suredatum {SCENE} datum=50 nb=8 aperture=20 key=ep", data).headers
    assert headers["ep"].tolist() == [1] * 30 + [2] * 30
    assert headers["duse"].tolist() == ([101] * 15 + [102] * 15) * 2
    x = 2 * [*range(180, 321, 10)] + 2 * [*range(280, 421, 10)]
    assert (headers["gx"] / -headers["scalco"]).tolist() == x


def delay_time_images(best):
    """Two events that move up with the lag, and are strongest at `best`, which is (61, 2)."""
    lags, z = np.arange(-60, 61, 20), 5.0 * np.arange(160)
    lag = lags[:, None, None, None] / 1000
    events = ricker((z - np.array([[200], [600]]) + 1000 * lag) / 1000)
    images = (events * np.exp(-(((lag - best[..., None]) / 0.05) ** 2))).sum(axis=2)
    words = {"offset": lags.repeat(61), "cdp": np.tile(np.arange(61), 7), "d1": 5, "d2": 50}
    return encode(images.reshape(-1, 160), trid=130, **words), events[3, 0].sum(axis=0)


@covers("sufocus", "lagfile xsmooth zsmooth")
def test_sufocus_takes_each_event_at_its_best_lag_and_smooths_as_far_as_asked():
    best = np.where(np.arange(61)[:, None] < 30, [0.03, -0.02], [-0.04, 0.01])
    data, sharp = delay_time_images(best)

    def field(words):
        composite = traces(f"sufocus lagfile=lags.su {words}", data).samples
        return decode(Path("lags.su").read_bytes()).samples[:, [40, 120]], composite

    delays, composite = field("")
    assert abs(delays - best)[[10, 50]].max() < 0.003
    assert_close(composite[[10, 50]], [sharp, sharp], 0.08)
    assert np.ptp(field("xsmooth=50000")[0], axis=0).max() < 0.005
    assert np.ptp(field("zsmooth=10000")[0], axis=1).max() < 0.005
