"""The window that shows traces."""
