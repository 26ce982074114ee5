"""The tree of programs and its edits: load, save, export."""
