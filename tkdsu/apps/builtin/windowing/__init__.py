"""Programs that select, sort and mute traces."""
