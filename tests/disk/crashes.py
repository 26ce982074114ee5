"""What a writer would leave behind if it died at each of its steps."""

import os
import shutil
import tempfile

import pytest

STEPS = ("replace", "rename", "link", "unlink", "remove", "fsync")


def after_each_step(work):
    """Do the work, then yield once for each step, with the working folder as it was before that."""
    with tempfile.TemporaryDirectory() as store:
        states = []

        def recording(step):
            def call(*args, **options):
                states.append(shutil.copytree(".", f"{store}/{len(states)}"))
                return step(*args, **options)

            return call

        with pytest.MonkeyPatch.context() as patch:
            for name in STEPS:
                patch.setattr(os, name, recording(getattr(os, name)))
            work()
        for state in states:
            for name in os.listdir():
                os.remove(name)
            yield shutil.copytree(state, ".", dirs_exist_ok=True)
