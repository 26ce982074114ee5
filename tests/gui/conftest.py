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
    make_root, destroy_root = tkinter.Tk.__init__, tkinter.Tk.destroy

    def watched_root(self, *args, **options):
        make_root(self, *args, **options)
        self.tk.createcommand("bgerror", errors.append)  # errors in Tcl's own scripts

    def destroy(self):
        # With no window manager, Tk 8.6 keeps a pointer to a window that lost the focus when the
        # mouse left it, and the next root crashes on that. It is cleared if the root dies with
        # the focus, so no event may be handled between the last two lines.
        self.deiconify()
        self.update()
        self.focus_force()
        destroy_root(self)

    def record(self, *error):
        errors.append("".join(traceback.format_exception(*error)))

    monkeypatch.setattr(tkinter.Tk, "__init__", watched_root)
    monkeypatch.setattr(tkinter.Tk, "destroy", destroy)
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
    root.destroy()


@pytest.fixture
def manager(root):
    """Where viewers open, with no main window."""
    from tkdsu.gui.viewer.manager import ViewerManager
    from tkdsu.gui.widgets.basics import set_theme

    root.withdraw()
    set_theme(root)
    return ViewerManager(root)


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
