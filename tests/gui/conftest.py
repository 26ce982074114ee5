import gc
import traceback

import pytest

from tests.support import missing


@pytest.fixture
def callback_errors(display, monkeypatch):
    """Fails the test if a Tk callback raises, in any root made while it lasts."""
    try:
        import tkinter
    except ImportError:
        missing("tkinter")
    errors = []
    make_root = tkinter.Tk.__init__

    def watched_root(self, *args, **options):
        make_root(self, *args, **options)
        self.tk.createcommand("bgerror", errors.append)  # errors in Tcl's own scripts

    def record(self, *error):
        errors.append("".join(traceback.format_exception(*error)))

    monkeypatch.setattr(tkinter.Tk, "__init__", watched_root)
    monkeypatch.setattr(tkinter.Tk, "report_callback_exception", record)
    yield errors
    gc.collect()  # here, because Tcl aborts if another thread frees an interpreter
    assert not errors, "\n".join(errors)


@pytest.fixture
def root(callback_errors):
    """An empty root window under Xvfb."""
    import tkinter

    root = tkinter.Tk()
    yield root
    # With no window manager, Tk 8.6 can keep a pointer to the last window that had the focus, and
    # the next root crashes on it. It is cleared if the root itself has the focus when it dies.
    root.deiconify()
    root.update()
    root.focus_force()
    root.update()
    root.destroy()


@pytest.fixture
def desk(root):
    """Where viewers open, with no main window."""
    from tkdsu.gui.viewer.desk import Desk
    from tkdsu.gui.widgets.basics import set_theme

    root.withdraw()
    set_theme(root)
    return Desk(root)


@pytest.fixture
def user(root):
    """Someone at the main window."""
    from tests.gui.driver import User
    from tkdsu.agent.machine import Machine
    from tkdsu.gui.window import Window

    with Machine() as machine:
        window = Window(root, machine)
        yield User(window)
        window.close()
