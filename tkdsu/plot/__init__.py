"""Traces to pixels, PNG and PostScript."""
