from tkdsu.cli.main import script

script()
