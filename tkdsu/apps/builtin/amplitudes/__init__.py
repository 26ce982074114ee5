"""Programs that scale samples."""
