"""Programs that remove multiples and random noise."""
