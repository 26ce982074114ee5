"""The built-in programs, in numpy, under the names and parameters of SU: a folder a family."""
