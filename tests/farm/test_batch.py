import importlib.util
import os
import signal
import subprocess
import time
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
from tests.support import TKDSU, require, wait_until
from tkdsu.cli.main import main
from tkdsu.errors import WorkError
from tkdsu.farm.batch_words import job_id, walltime_for
from tkdsu.farm.request import Request

if not importlib.util.find_spec("dask_jobqueue"):  # importing it would take over our Ctrl-C
    pytest.skip("dask-jobqueue is not installed", allow_module_level=True)
SLURM = "--queue", "slurm"
BANNER = "Project 12 has 300 hours left\n2026.12\n"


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
    program(f"bin/{submit}", f'{{ echo "$@"; cat - "$@"; }} > job 2>&1; echo \'{BANNER}{answer}\'')
    program(f"bin/{cancel}", 'echo "$@" > cancelled')
    walltime = None if system == "htcondor" else "0-2:29:30"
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


@pytest.mark.parametrize("queue", ["slurm"], indirect=True)
def test_a_site_banner_costs_no_other_job_and_one_that_can_never_start_is_reported(
    queue, monkeypatch
):
    survey()
    other = queue.call("sbatch", "--parsable", "-p", "shut", "--wrap", "true").strip()
    program("bin/sbatch", f'{require("sbatch")} "$@" > /dev/null; echo {other}')
    with monkeypatch.context() as site:
        site.setenv("PATH", f"{os.getcwd()}/bin:{os.environ['PATH']}")
        for name in ("SQUEUE_PARTITION", "SCANCEL_PARTITION", "SBATCH_JOB_NAME"):
            site.setenv(name, "shut")
        words = "--partition", "short", "--walltime", "1-0"
        with started(*SLURM, *words, before=queue.inside) as run:
            assert "can never start job 2 (PartitionTimeLimit)" in ending(run, 1)
    assert queue.jobs() == [other]


def test_a_job_that_squeue_hides_is_not_taken_for_finished(queue):
    survey()
    (queue.folder / "hidden").touch()
    with started(*SLURM, "--partition", "shut") as run:
        assert "1 job waiting in the queue (not listed by squeue)" in run.stderr.readline()
        run.send_signal(signal.SIGINT)
        ending(run, 130)
    assert [path.name for path in queue.folder.glob("*.cancelled")] == ["1.cancelled"]


@pytest.mark.parametrize(
    "system, printed, id",
    [
        ("slurm", "12\nSubmitted batch job 7 on cluster big\n300", "7"),
        ("slurm", "7;big", "7"),
        ("pbs", "12\n7.server.example", "7"),
        ("sge", "12\n7", ""),
        ("lsf", "Job <12> is submitted\nJob <7> is submitted to queue <q>.", ""),
    ],
)
def test_an_id_is_never_guessed(system, printed, id):
    assert job_id(system, printed) == id


@pytest.mark.parametrize(
    "text, written",
    [("90", "1:30"), ("90:01", "1:31"), ("2:03:00", "2:03"), ("1-2", "26:00"), ("1-2:30", "26:30")],
)
def test_a_walltime_means_on_every_system_what_it_means_to_slurm(text, written):
    found = [walltime_for(system, text) for system in ("slurm", "lsf", "pbs")]
    assert found == [text, written, f"{written}:00"]


def test_a_worker_whose_clock_is_wrong_accepts_the_certificate():
    from tkdsu.farm.certificate import security_settings

    Path("cert.pem").write_text(security_settings()["tls_ca_file"])
    for shift in (-(10**8), 10**8):
        check = ["verify", "-attime", str(int(time.time()) + shift), "-CAfile", "cert.pem"]
        assert subprocess.run([require("openssl"), *check, "cert.pem"]).returncode == 0
