import importlib.util
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.farm import queues
from tests.farm.made import (
    LARGE,
    RUN,
    assert_closed_to_strangers,
    ending,
    farm,
    gone,
    ledger,
    lines,
    program,
    report,
    result,
    scaled,
    started,
    survey,
)
from tests.support import TKDSU, wait_until
from tkdsu.cli.main import main
from tkdsu.errors import WorkError
from tkdsu.farm.request import Request

if not importlib.util.find_spec("dask_jobqueue"):  # importing it would take over our Ctrl-C
    pytest.skip("dask-jobqueue is not installed", allow_module_level=True)
SLURM = "--queue", "slurm"


def configure(*settings):
    text = "".join(f"    {line}\n" for line in ("interface: lo", *settings))
    Path("dask.yaml").write_text(f"jobqueue:\n  slurm:\n{text}")


@pytest.fixture
def queue(request, tmp_path_factory, monkeypatch):
    configure()
    monkeypatch.setenv("DASK_CONFIG", os.path.abspath("dask.yaml"))
    kind = getattr(queues, getattr(request, "param", "stand_in"))
    with kind(tmp_path_factory.mktemp("queue"), monkeypatch) as queue:
        yield queue


@pytest.mark.parametrize("queue", ["stand_in", "slurm"], indirect=True)
def test_a_cancelled_job_is_replaced_and_costs_no_retry_and_no_finished_gather(queue, monkeypatch):
    monkeypatch.setenv("TKDSU_PORTS", "21400-21499")
    hang = "[ $GATHER = 4 ] && mkdir $HERE/once && echo $$ > $HERE/pid && exec sleep 100"
    samples = survey(7, f"./node.sh | sugain scale=$GATHER | {LARGE}", f"{hang}\ncat")
    words = "--reduce", "sum", "--retries", 0, "--output", "a b/out.su"
    os.mkdir("a b")
    with started(*SLURM, *words, before=queue.inside) as run:
        wait_until(lambda: lines("pid"), 90)
        (key,) = Path("a b/out.su.farm/jobs").glob(".tkdsu-key-*")
        assert key.stat().st_mode & 0o777 == 0o600 and "PRIVATE KEY" in key.read_text()
        if not queue.inside:
            assert_closed_to_strangers(run, int((queue.folder / "1.pid").read_text()), 214)
        queue.call("scancel", *queue.jobs())
        assert "fldr=4 on job1@" in ending(run, 0)
    assert np.allclose(result("a b/out.su"), scaled(samples).sum(0), atol=1e-4)
    attempts = ledger("SELECT attempts FROM gathers", "a b/out.su")
    # The third was in a partial sum.
    assert [count for (count,) in attempts] == [1, 1, 1, 2, 1, 1, 1]
    assert not key.exists()
    wait_until(lambda: not queue.jobs())


def test_jobs_wait_as_flags_and_configuration_say_and_ctrl_c_empties_the_queue(queue):
    survey(4)
    configure("account: geo", "cores: 8", "job-cpu: 16", "walltime: '2:00:00'", "queue: open")
    words = "--jobs", 5, "--workers", 2, "--partition", "shut", "--wait", 0.1
    with started(*SLURM, *words) as run:
        assert "2 jobs waiting in the queue (Resources)" in run.stderr.readline()
        wait_until(lambda: "2 jobs waiting in the queue" in report()["note"])
        script = (queue.folder / "1.sh").read_text()
        for word in ("-A geo", "-t 2:00:00", "--cpus-per-task=2\n", "--mem=4G", "--nthreads 2"):
            assert word in script
        assert "PRIVATE KEY" not in script
        queue.call("scancel", "1")
        wait_until(lambda: queue.jobs() == ["2", "3"])
        run.send_signal(signal.SIGINT)
        ending(run, 130)
    assert not queue.jobs() and not report()["note"]


def test_a_lost_login_empties_the_queue(queue):
    survey()
    near, far = os.openpty()
    argv = [*TKDSU, *RUN, *SLURM, "--partition", "shut"]
    with subprocess.Popen(argv, stderr=far, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(far)
        try:
            wait_until(queue.jobs, 60)
        finally:
            os.close(near)
            run.send_signal(signal.SIGHUP)
    assert run.returncode == 130 and not queue.jobs()


def test_workers_leave_by_themselves_if_the_farm_is_killed(queue):
    survey(flow="./node.sh", script="echo $$ >> $HERE/pids; exec sleep 100")
    with started(*SLURM) as run:
        wait_until(lambda: lines("pids"), 60)
        run.kill()
    wait_until(lambda: not queue.jobs() and gone(lines("pids")), 60)


def test_a_rejected_job_shows_the_batch_systems_words(queue):
    survey()
    assert "sbatch: error: invalid partition" in farm(*SLURM, "--partition", "gpu", status=2)


@pytest.mark.filterwarnings("ignore:OAR Job memory")
@pytest.mark.parametrize(
    "system, submit, cancel, answer, asked",
    [
        ("pbs", "qsub", "qdel", "7.server", "walltime=2:30:00"),
        ("sge", "qsub", "qdel", "Your job 7 has been submitted", "h_rt=2:30:00"),
        ("lsf", "bsub", "bkill", "Job <7> is submitted", "-W 2:30\n"),
        ("moab", "msub", "canceljob", "7", "walltime=2:30:00"),
        ("oar", "oarsub", "oardel", "OAR_JOB_ID=7", "walltime=2:30:00"),
        ("htcondor", "condor_submit", "condor_rm", "submitted to cluster 7.", "Cores = 2"),
    ],
)
def test_other_systems_take_cancel_and_refuse_jobs(
    system, submit, cancel, answer, asked, monkeypatch
):
    from tkdsu.farm.batch_system import BatchSystem

    monkeypatch.setenv("PATH", f"{os.getcwd()}/bin:{os.environ['PATH']}")
    program(f"bin/{submit}", f'{{ echo "$@"; cat - "$@"; }} > job 2>&1; echo \'{answer}\'')
    program(f"bin/{cancel}", 'echo "$@" > cancelled')
    walltime = None if system == "htcondor" else "2:30:00"
    request = Request("in.su", "fldr", "out.su", "sum", workers=2, queue=system, walltime=walltime)
    batch = BatchSystem(request, os.getcwd())
    job = batch.submit("job1", "tls://127.0.0.1:1", "key")
    assert asked in (script := Path("job").read_text()) and "tkdsu.farm.batch_job" in script
    batch.cancel([job])
    assert lines("cancelled") == ["7.0" if system == "htcondor" else "7"]
    program(f"bin/{submit}", "echo over your quota >&2; exit 1")
    with pytest.raises(WorkError, match="over your quota"):
        batch.submit("job2", "tls://127.0.0.1:1", "key")


def test_jobs_that_cannot_start_end_the_farm_with_their_last_words(queue):
    survey()
    configure("job-script-prologue: ['echo no such module >&2', 'exit 3']")
    assert "before its worker joined: no such module" in farm(*SLURM, "--jobs", 3, status=1)


def test_the_key_is_not_taken_for_a_jobs_log():
    from tkdsu.farm.batch_system import BatchSystem

    Path(".tkdsu-key-a3f").write_text("PRIVATE KEY")
    Path("dask-worker-3.err").write_text("no such module")
    batch = BatchSystem(Request("in.su", "fldr", "out.su", "sum", queue="slurm"), os.getcwd())
    assert batch.last_words("3").startswith("no such module")


@pytest.mark.parametrize(
    "words, said",
    [
        ("--jobs 2", "--jobs needs a batch system"),
        ("--queue slurm --scheduler tcp://127.0.0.1:1", "not both"),
        ("--queue slurm --memory 4000", "write it like 16GB"),
        ("--queue slurm --walltime soon", "write it like 12:00:00"),
        ("--queue slurm --partition a;b", "write it like batch"),
    ],
)
def test_flags_that_make_no_job_are_refused(words, said, capsys):
    survey()
    assert main([*RUN, *words.split()]) == 2 and said in capsys.readouterr().err
