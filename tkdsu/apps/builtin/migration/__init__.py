"""Programs that migrate."""
