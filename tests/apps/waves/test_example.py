import re
from pathlib import Path

import numpy as np

from tests.apps.parameters.kit import decode, traces
from tests.apps.waves.survey import peak_depths
from tests.support import ROOT, tkdsu

FOLDER = ROOT / "tkdsu/examples"


def models():
    return [Path(name).read_bytes() for name in ("salt.bin", "salt-smooth.bin")]


def test_the_salt_migration_runs_alone_and_two_farmed_shots_image_the_steep_flank():
    alone = tkdsu("run", FOLDER / "salt-rtm.dsu", "--images", "alone")
    assert len(list(Path("alone").glob("*.png"))) == 3, alone.stderr
    its_own = models()
    Path("salt-trial.su").unlink()
    made = tkdsu("run", FOLDER / "salt-shots.dsu", "SHOTS=2", "STEP=0.5", "--images", "pictures")
    words = ["--input", "salt-shots.su", "--reduce", "sum", "--output", "image.su"]
    farmed = tkdsu("farm", "run", FOLDER / "salt-rtm.dsu", *words)
    for done in (alone, made, farmed):
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert len(list(Path("pictures").glob("*.png"))) == 2
    assert models() == its_own and not Path("salt-trial.su").exists()

    image = decode(Path("image.su").read_bytes()).samples
    salt = np.fromfile("salt.bin", np.float32).reshape(image.shape) == 4500
    rows = slice(50, 68)  # 750 to 1,000 m, where the flank dips at 80 degrees
    flank = salt[:, rows].argmax(axis=0)
    brightest = 120 + abs(image[120:200, rows]).argmax(axis=0)
    assert np.ptp(flank) <= 4 and abs(brightest - flank).max() <= 3


def run_and_farm(name, shots):
    """The farm's image. A few shots are enough to show what the example claims."""
    flow = (FOLDER / f"{name}.dsu").read_text()
    Path("few.dsu").write_text(re.sub(r"nxs=\d+ fxs=\S+ dxs=\S+", "nxs=2 fxs=0.6 dxs=0.6", flow))
    alone = tkdsu("run", "few.dsu", "--images", "pictures")
    words = ["--input", shots, "--reduce", "sum", "--output", "image.su"]
    for done in (alone, tkdsu("farm", "run", "few.dsu", *words)):
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert len(list(Path("pictures").glob("*.png"))) == 3
    return decode(Path("image.su").read_bytes()).samples


def test_only_tti_migration_puts_the_tilted_flank_in_its_place():
    tti = run_and_farm("tilted-flank", "flank-shots.su")
    command = "surtm vfile=shale.bin nx=121 nz=71 dx=15 fpeak=15 nb=24 illum=1"
    isotropic = traces(command, Path("flank-shots.su").read_bytes()).samples
    rows = np.arange(30, 40)
    flank = 1300 - (15 * rows - 350) * 500 / 550
    right, wrong = (abs(15 * each[:95, rows].argmax(axis=0) - flank) for each in (tti, isotropic))
    assert right.max() < 25 and wrong.min() > 100


def test_only_the_right_salt_puts_the_layer_below_it_at_its_depth():
    images = run_and_farm("three-salts", "lens-shots.su").reshape(3, 160, 101)
    thin, right, thick = peak_depths(images[:, 80], dz=15, above=1140)
    assert abs(right - 1250) < 15 and thin < right - 40 and thick > right + 40
