from pathlib import Path

import numpy as np

from tests.apps.parameters.kit import decode
from tests.support import ROOT, tkdsu

FOLDER = ROOT / "tkdsu/examples"


def test_two_farmed_shots_of_the_salt_example_image_its_steep_flank():
    made = tkdsu("run", FOLDER / "salt-shots.dsu", "SHOTS=2", "STEP=0.5", "--images", "pictures")
    words = ["--input", "salt-shots.su", "--reduce", "sum", "--output", "image.su"]
    farmed = tkdsu("farm", "run", FOLDER / "salt-rtm.dsu", *words)
    for done in (made, farmed):
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert len(list(Path("pictures").glob("*.png"))) == 2

    image = decode(Path("image.su").read_bytes()).samples
    salt = np.fromfile("salt.bin", np.float32).reshape(image.shape) == 4500
    rows = slice(50, 68)  # 750 to 1,000 m, where the flank dips at 80 degrees
    flank = salt[:, rows].argmax(axis=0)
    brightest = 120 + abs(image[120:200, rows]).argmax(axis=0)
    assert np.ptp(flank) <= 4 and abs(brightest - flank).max() <= 3
