"""Which of SU's programs draw on the screen, and which of our plots stands in for each."""

# X programs that only SU has, and the plot that takes their place when there is no display.
STAND_IN_PLOTS = {
    "ximage": "suximage",
    "xwigb": "suxwigb",
    "xmovie": "suxmovie",
    "xcontour": "suximage",
    "xpicker": "suxwigb",
    "xgraph": "suxgraph",
    "suxcontour": "suximage",
    "suxpicker": "suxwigb",
    "suxgraph": "suxgraph",
    "suxmax": "suxgraph",
}
STAND_INS = set(STAND_IN_PLOTS)
DISPLAYS = STAND_INS | {"suximage", "suxwigb", "suxmovie", "xrects", "xepsb", "xepsp", "xpsp"}

# What the viewer draws in full, unless it is asked for picks or curves.
VIEWED = DISPLAYS - {
    "xcontour",
    "suxcontour",
    "xpicker",
    "suxpicker",
    "xrects",
    "xepsb",
    "xepsp",
    "xpsp",
}
ONLY_SU_DRAWS = ("mpicks=", "curve=")

# PostScript programs, and those that show the same on the screen.
ON_SCREEN = {
    f"{su}ps{kind}": f"{su}x{'wigb' if kind == 'wigp' else kind}"
    for su in ("su", "")
    for kind in ("image", "wigb", "wigp", "movie", "contour", "graph")
} | {"supsmax": "suxmax"}
PAGE_PARAMS = ("width=", "height=", "wbox=", "hbox=", "xbox=", "ybox=")  # in inches
