"""Records of the programs that open a window. Importing this does not load tkinter."""

from tkdsu.plot.records import PLOTS

_NAMES = ("suximage", "suxwigb", "suxmovie", "suxgraph", "ximage", "xwigb", "xmovie", "xgraph")
RECORDS = tuple(PLOTS[name] for name in _NAMES)
