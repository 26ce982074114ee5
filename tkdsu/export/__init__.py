"""A flow as a bash script."""
