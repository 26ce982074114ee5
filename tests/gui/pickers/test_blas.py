import os
import subprocess
import sys

import pytest

CODE = """
import ctypes, numpy
from tkdsu.gui.pickers.preview import Preview

library = ctypes.CDLL(numpy.linalg._umath_linalg.__file__)
threads = getattr(library, "scipy_openblas_get_num_threads64_", lambda: 0)
print(threads())
Preview("suradon")
print(threads())
"""


def test_a_preview_keeps_matrix_products_to_one_thread():
    env = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    before, after = subprocess.check_output([sys.executable, "-c", CODE], env=env).split()
    if before != b"2":
        pytest.skip("this numpy has no threads of OpenBLAS")
    assert after == b"1"
