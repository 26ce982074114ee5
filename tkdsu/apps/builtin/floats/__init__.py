"""In and out of bare floats and text."""
