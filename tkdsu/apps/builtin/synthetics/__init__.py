"""Programs that make data: test patterns, noise and modelled reflections."""
