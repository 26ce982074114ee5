"""Distributed Seismic Unix: trees of SU programs, run over pipes or across hosts."""

__version__ = "0.1.0"
