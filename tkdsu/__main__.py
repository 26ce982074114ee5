"""Where the command starts. It loads the rest only once Ctrl-C can be caught."""

import os


def start() -> None:
    try:
        from tkdsu.cli.main import script

        script()
    except KeyboardInterrupt:
        os._exit(130)


if __name__ == "__main__":
    start()
