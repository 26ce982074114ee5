"""Moving samples along the trace: statics, new intervals, and depth."""
