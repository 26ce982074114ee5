"""Programs that resample and convert grids of bare floats."""
