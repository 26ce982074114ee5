"""Models with headers, and anisotropic ones."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, encode, floats_file, run, traces
from tests.apps.waves.survey import SCENE, constant_model, geometry
from tkdsu.traces.axes import axes

VELOCITY = 2000 + 5 * np.indices((31, 21)).sum(axis=0)
SHOT = geometry(1200, [1100, 1300], 40)
DEPTH = {"trid": 130, "d1": 8, "d2": 12.5, "f2": 1000}
MIGRATE = "surtm fpeak=20 nb=8 kernel=numpy"


@pytest.mark.parametrize("kind", ["native", "big", "segy"])
def test_a_model_with_headers_gives_its_own_sizes_and_spacing(kind):
    floats_file("v.bin", VELOCITY)
    expected = run(f"{MIGRATE} vfile=v.bin nx=31 nz=21 dx=12.5 dz=8 fx=1000", SHOT)
    words = DEPTH
    if kind == "segy":
        words = {"trid": 25, "dt": 8000, "gx": 10000 + 125 * np.arange(31), "scalco": -10}
    Path("model").write_bytes(encode(VELOCITY, "big" if kind == "big" else "little", **words))
    if kind == "segy":
        run("segywrite tape=model", Path("model").read_bytes())
    assert run(f"{MIGRATE} vfile=model", SHOT) == expected


def test_parameters_win_over_the_headers_and_the_first_depth_is_kept():
    Path("v.su").write_bytes(encode(VELOCITY, f1=-16, **DEPTH))
    image = traces(f"{MIGRATE} vfile=v.su dx=11 fx=990", SHOT)
    assert axes(image.headers[0]) == (8, -16, 11, 990, "depth")
    floats_file("v.bin", VELOCITY)
    bare = f"{MIGRATE} vfile=v.bin nx=31 nz=21 dz=8 dx=11 fx=990 top=16"
    assert np.array_equal(image.samples, traces(bare, SHOT).samples)


def test_suvelfield_makes_a_model():
    picks = "cdp=1 tnmo=0,1 vnmo=2000,2400 cdpmax=31 dx=12.5 fx=1000 dz=8 nz=21"
    Path("v.su").write_bytes(run(f"suvelfield {picks}"))
    image = traces(f"{MIGRATE} vfile=v.su", SHOT)
    assert image.samples.shape == (31, 21) and axes(image.headers[0])[:4] == (8, 0, 12.5, 1000)
    run("segywrite tape=v.sgy format=5", Path("v.su").read_bytes())
    assert np.array_equal(traces(f"{MIGRATE} vfile=v.sgy", SHOT).samples, image.samples)
    Path("v.su").write_bytes(run(f"suvelfield {picks} kind=rms"))
    with pytest.raises(Failed, match="has rms velocities"):
        run(f"{MIGRATE} vfile=v.su", SHOT)


def test_a_model_that_was_cut_or_sorted_is_refused_until_its_place_is_given():
    whole = run("suvelfield cdp=1 tnmo=0,1 vnmo=2000,2400 cdpmax=41 dx=12.5 fx=900 dz=8 nz=21")
    for change, message in [
        ("susort -cdp", "gx does not rise in even steps"),
        ("suwind key=cdp reject=20", "gx does not rise in even steps"),
        ("suwind key=cdp j=2", "starts at 912.5 in steps of 25"),
        ("suwind key=cdp min=9", "f2=900, but its gx starts at 1000 in steps of 12.5"),
    ]:
        Path("v.su").write_bytes(run(change, whole))
        with pytest.raises(Failed, match=message):
            run(f"{MIGRATE} vfile=v.su dx=12.5", SHOT)
    assert traces(f"{MIGRATE} vfile=v.su dx=12.5 fx=1000", SHOT).headers["f2"][0] == 1000


BAD_MODELS = {
    "say that it is in time": (encode(VELOCITY, d2=12.5), ""),
    "dx= is required": (encode(VELOCITY, trid=130, d1=8), ""),
    "31 traces of 21 samples, but the model has nx=30": (encode(VELOCITY, **DEPTH), "nx=30"),
    "for bare floats, give nx=": (VELOCITY.astype("f4").tobytes(), ""),
    "is empty": (b"", ""),
    "trace 31": (encode(VELOCITY, **DEPTH)[:-8], ""),
    "both must be more than 0": (encode(VELOCITY, **DEPTH | {"d2": -5}), ""),
    "elevation is 0 and that of depth 0 is -40, so set top=": (
        encode(VELOCITY, **DEPTH),
        "top=-40",
    ),
}


@pytest.mark.parametrize("message", BAD_MODELS)
def test_a_file_that_is_no_such_model_is_refused(message):
    data, words = BAD_MODELS[message]
    Path("v.su").write_bytes(data)
    with pytest.raises(Failed, match=message):
        run(f"{MIGRATE} vfile=v.su {words}", SHOT)


BAD_ANISOTROPY = {
    "delta=0.1": "epsilon is 0 and delta is 0.1; waves grow",
    "epsilon=0.1 deltafile=a.bin": r"delta is 0.3 at sample 7 of column 5 of a.bin \(x=40, z=60\)",
    "epsilon=20": "write 20% as 0.2",
    "delta=-0.5": "more than -0.5",
    "thetafile=nan.bin": "theta is nan at sample 7 of column 5",
    "epsilon=0.1 epsfile=a.bin": "not both",
    "epsfile=a.su": "a.su has dx=20, but the velocities have dx=10",
    "epsfile=deep.su": "deep.su starts at a depth of 50, but the velocities start at 0",
    "epsfile=missing": "cannot read epsfile",
}


@pytest.mark.parametrize("words", BAD_ANISOTROPY)
def test_anisotropy_that_cannot_be_stable_or_does_not_fit_is_refused(words):
    values = np.zeros((61, 41))
    for name, dx in (("v.su", 10), ("a.su", 20)):
        Path(name).write_bytes(encode(values + 2000 * (dx == 10), trid=130, d1=10, d2=dx))
    Path("deep.su").write_bytes(encode(values, trid=130, d1=10, d2=10, f1=50))
    for name, value in (("a.bin", 0.3), ("nan.bin", np.nan)):
        values[4, 6] = value
        floats_file(name, values)
    with pytest.raises(Failed, match=BAD_ANISOTROPY[words]):
        run(f"sufdshot vfile=v.su fpeak=20 {words}", geometry(100, 200))


def test_a_tilt_alone_changes_nothing():
    constant_model()
    command, data = f"sufdshot {SCENE} nb=8", geometry(100, 200, 30)
    assert run(f"{command} theta=40 epsilon=0", data) == run(command, data)


def test_ten_seconds_are_stable_where_the_tilt_and_the_anisotropy_jump():
    constant_model(21, 21)
    x, z = np.indices((21, 21))
    floats_file("t.bin", np.where((x // 5 + z // 5) % 2, 60, -45))
    floats_file("e.bin", np.where(x > 12, 0.35, 0.05))
    medium = "thetafile=t.bin epsfile=e.bin delta=0.05"
    command = f"sufdshot vfile=v.bin nx=21 nz=21 dx=10 fpeak=20 sz=100 gz=70 nb=10 {medium}"
    found = abs(traces(command, geometry(100, [30, 170], 2500)).samples)
    assert found[:, 2000:].max() < found[:, 500:1000].max() < 0.1 * found.max()
