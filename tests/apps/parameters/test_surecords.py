import numpy as np

from tests.apps.parameters.kit import covers, traces
from tests.traces.made import put, seg2


@covers("surecords", "files")
def test_files_become_one_line():
    for number in (1, 2, 3):
        put(f"{number}.dat", seg2(np.full((1, 4), number)))
    line = traces("surecords files=3.dat,1.dat")
    assert line.samples[:, 0].tolist() == [3, 1]
    assert line.headers["fldr"].tolist() == [1, 2]
