"""Laying out and drawing the tree, and the mouse."""
