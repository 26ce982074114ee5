"""Records of the programs that open a window. Importing this does not load tkinter."""

from tkdsu.plot.records import PLOTS

RECORDS = tuple(
    PLOTS[name]._replace(entry=f"viewer.programs:{name}")
    for name in ("suximage", "suxwigb", "suxmovie")
)
