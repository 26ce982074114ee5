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
