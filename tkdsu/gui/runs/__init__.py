"""Starting runs, comparisons and farms, and showing how they go."""
