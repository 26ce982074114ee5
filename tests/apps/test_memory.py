from pathlib import Path

import pytest

from tkdsu.apps import memory
from tkdsu.errors import WorkError


@pytest.mark.parametrize(
    "line, top, limit, used, unlimited",
    [
        ("0:", "groups", "memory.max", "anon", "max"),
        ("4:memory", "groups/memory", "memory.limit_in_bytes", "total_rss", str(2**63)),
    ],
)
def test_the_limit_of_a_group_above_ours_counts(line, top, limit, used, unlimited, monkeypatch):
    Path("membership").write_text(f"2:cpu:/\n{line}:/slurm/job_7/step_batch\n")
    for group, allowed in (("job_7", "90000000"), ("job_7/step_batch", unlimited)):
        (folder := Path(top, "slurm", group)).mkdir(parents=True)
        (folder / limit).write_text(f"{allowed}\n")
        (folder / "memory.stat").write_text(f"file 50000000\n{used} 20000000\n")
    monkeypatch.setattr(memory, "MEMBERSHIP", "membership")
    monkeypatch.setattr(memory, "GROUPS", "groups")
    memory.need_memory(69e6, "this")
    with pytest.raises(WorkError, match="70 MB is free"):
        memory.need_memory(71e6, "that")


@pytest.mark.parametrize("job", [{"MEM_PER_NODE": 40}, {"MEM_PER_CPU": 10, "CPUS_ON_NODE": 4}])
def test_a_slurm_jobs_limit_counts_without_a_control_group(job, monkeypatch):
    assert memory.free_memory() > 40 << 20
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert memory.free_memory() < 40 << 20
