"""Setting a node's parameters by clicking on its input."""

# For each program, its picker's class. As text, so that a form loads no numpy.
PICKERS = {
    "sunmo": "tkdsu.gui.pickers.velocity:VelocityPicker",
    "sumute": "tkdsu.gui.pickers.mute:MutePicker",
    "sufirstbreak": "tkdsu.gui.pickers.first_breaks:FirstBreakPicker",
    "sufilter": "tkdsu.gui.pickers.frequency:FilterPicker",
    "suwind": "tkdsu.gui.pickers.selection:SelectionPicker",
    "suradon": "tkdsu.gui.pickers.radon:RadonPicker",
    "sudipfilt": "tkdsu.gui.pickers.dips:DipPicker",
}
