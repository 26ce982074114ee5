from pathlib import Path

import numpy as np

from tests.apps.parameters.kit import decode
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
