"""The main window, its dialogs and the viewer."""
