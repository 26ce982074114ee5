"""Which of SU's programs draw on the screen, and which of our plots stands in for each."""

# X programs that only SU has, and the plot that takes their place when there is no display.
STAND_IN_PLOTS = {
    "xcontour": "ximage",
    "xpicker": "xwigb",
    "suxcontour": "suximage",
    "suxpicker": "suxwigb",
    "suxmax": "suxgraph",
}
STAND_INS = set(STAND_IN_PLOTS)
_BUILT_IN = {f"{su}x{kind}" for su in ("su", "") for kind in ("image", "wigb", "movie", "graph")}
DISPLAYS = _BUILT_IN | STAND_INS | {"xrects", "xepsb", "xepsp", "xpsp"}
PICKS = "mpicks"  # the parameter that names a file of picks
CURVES = "curve"  # the one that names files of points to draw over a plot

# What the viewer draws in full.
VIEWED = _BUILT_IN | {"suxmax"}

# PostScript programs, and those that show the same on the screen.
ON_SCREEN = {
    f"{su}ps{kind}": f"{su}x{'wigb' if kind == 'wigp' else kind}"
    for su in ("su", "")
    for kind in ("image", "wigb", "wigp", "movie", "contour", "graph")
} | {"supsmax": "suxmax"}
PAGE_PARAMS = ("width=", "height=", "wbox=", "hbox=", "xbox=", "ybox=")  # in inches
