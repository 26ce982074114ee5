"""The pieces that all the windows are made of."""
