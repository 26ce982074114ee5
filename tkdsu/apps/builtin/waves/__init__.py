"""Programs that solve the wave equation by finite differences."""
