import os
import subprocess
from pathlib import Path

import pytest

from tests.engine.helpers import app, flow, run
from tests.support import TKDSU, missing


def test_a_file_can_be_its_own_input_and_keeps_its_mode():
    Path("a.su").write_bytes(spikes := app("suspike"))
    Path("a.su").chmod(0o640)
    run("sugain scale=2 < a.su | sugain scale=-1 > a.su")
    assert Path("a.su").read_bytes() == app("sugain", "scale=-2", data=spikes)
    assert Path("a.su").stat().st_mode & 0o777 == 0o640


def test_links_appends_and_named_pipes_work_as_in_a_shell():
    os.symlink("target", "link")
    os.mkfifo("fifo")
    run("echo 1 > link\necho 2 >> link\necho 3 > fifo &\ncat < fifo >> link\necho 4 > /dev/null")
    assert Path("link").is_symlink() and Path("target").read_text() == "1\n2\n3\n"
    assert Path("fifo").is_fifo() and Path("/dev/null").is_char_device()
    run("sh -c 'echo 5; exit 1' >> link", status=1)
    assert Path("target").read_text() == "1\n2\n3\n"


def test_appends_to_one_file_follow_the_order_of_the_nodes(mode):
    leaves = (f"sed:{id},1 s/x/{id}/ >> all" for id in range(2, 14))
    run(" | ".join(["echo:1,-1 x", *leaves]), *mode)
    assert Path("all").read_text().split() == [str(id) for id in range(2, 14)]


def test_a_named_pipe_that_nobody_opens_does_not_hold_up_a_stop():
    os.mkfifo("fifo")
    assert "(false)" in run("cat < fifo &\nfalse", status=1)["message"]


@pytest.mark.parametrize("sign", [">", ">>"])
def test_a_full_disk_fails_even_if_the_program_does_not_notice(sign):
    os.mkdir("small")
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        missing("a mount namespace")
    flow(f"sh -c 'head -c {300_000 if sign == '>' else 120_000} /dev/zero; true' {sign} small/f")
    steps = """mount -t tmpfs -o size=200k none small; echo old > small/f
        "$@"; echo $?; ls -A small; cat small/f"""
    done = subprocess.run(
        ["unshare", "-rm", "sh", "-c", steps, "sh", *TKDSU, "run", "flow.dsu"],
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["1", "f", "old"] and "No space left" in done.stderr


def test_a_file_of_messages_is_replaced_even_in_a_folder_called_dev():
    Path("my/dev").mkdir(parents=True)
    Path("my/dev/said").write_text("earlier")
    run("true 2> my/dev/said")
    assert Path("my/dev/said").read_text() == ""
