"""tkdsu demo: the two-migration comparison, in the window or as PNG files."""

from __future__ import annotations

import argparse
import os

import tkdsu
from tkdsu.cli import run as run_command
from tkdsu.cli.screen import why_no_window
from tkdsu.flow.load import load
from tkdsu.plan.options import MODES
from tkdsu.text import say

FLOW = os.path.join(os.path.dirname(tkdsu.__file__), "examples", "two-migrations.dsu")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mode", choices=MODES, default="local", help="how to run it")
    parser.add_argument("--images", metavar="DIR", help="open no window, and write PNG files here")


def run(args: argparse.Namespace) -> int:
    if args.images is None:
        if not (why := why_no_window()):
            from tkdsu.gui.window import show

            return show(load(FLOW), None, None, "builtin", args.mode)
        say(f"{why.partition(',')[0]}, so the plots go to PNG files.")
    parser = argparse.ArgumentParser()
    run_command.configure(parser)
    words = [
        FLOW,
        "--mode",
        args.mode,
        "--apps",
        "builtin",
        f"--images={args.images or run_command.IMAGES}",
    ]
    return run_command.run(parser.parse_args(words))
