"""SU headers, blocks of traces, byte order, gathers and SEG-Y."""
