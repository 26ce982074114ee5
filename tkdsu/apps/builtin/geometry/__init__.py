"""Programs that give traces their places: from survey files, and in midpoint bins."""
