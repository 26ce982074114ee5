"""Programs that filter, correlate and deconvolve."""
