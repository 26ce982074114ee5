"""Programs that move samples in time, find the velocities for that, and stack."""
