"""Someone at a viewer."""

from tests.gui.driver import until, xdotool


def click(widget):
    x = widget.winfo_rootx() + widget.winfo_width() // 2
    y = widget.winfo_rooty() + widget.winfo_height() // 2
    xdotool(widget, "mousemove", x, y, "click", 1)


def at(viewer, time, trace, panel=0):
    """The words that move the pointer to a time and a trace."""
    canvas = viewer.canvas
    box, ((t0, t1), (x0, x1)) = canvas.boxes[panel], canvas.plots[panel].view
    x = canvas.winfo_rootx() + box.x + box.width * (trace - x0) / (x1 - x0)
    y = canvas.winfo_rooty() + box.y + box.height * (time - t0) / (t1 - t0)
    return "mousemove", int(x), int(y)


def drag(viewer, start, end, panel=0):
    before = viewer.canvas.plots[0].view
    first, last = at(viewer, *start, panel), at(viewer, *end, panel)
    xdotool(viewer, *first, "mousedown", 1, *last, "mouseup", 1)
    until(viewer, lambda: viewer.canvas.plots[0].view != before)


def written(viewer):
    canvas = viewer.canvas
    canvas.update()
    return {canvas.itemcget(i, "text") for i in canvas.find_all() if canvas.type(i) == "text"}


def says(viewer, text):
    return until(viewer, lambda: text in viewer.status["text"] and viewer.status["text"])


def drawn(viewer):
    until(viewer, lambda: viewer.winfo_viewable() and viewer.canvas.find_all())
    viewer.focus_force()
    return viewer


def choose(button, *labels):
    """Do an entry of a button's menu, or of a menu under it."""
    menu = button.menu
    menu.tk.eval(menu["postcommand"])
    for label in labels[:-1]:
        menu = menu.nametowidget(menu.entrycget(f"{label}*", "menu"))
    menu.invoke(labels[-1])


def titles(viewer):
    return [plot.title for plot in viewer.canvas.plots]
