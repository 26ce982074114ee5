"""Small programs that edit, mix, convolve and report on traces."""
