"""Records of the programs that serve shell scripts."""

from tkdsu.apps.record import Program

RECORDS = (
    Program(
        "pause",
        "wait until the user is ready",
        "Utilities",
        (),
        "On a terminal it waits for Return, and in the window it asks. Where there is nobody to\n"
        "ask, it goes on. Its words say what comes next:\n\n  pause see the stack",
        entry="pause:pause",
        bare="text",
        reads="nothing",
        writes="other",
    ),
)
