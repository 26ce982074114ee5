"""What a farm was asked for, and its input."""

from __future__ import annotations

import os
import re
from typing import Literal, NamedTuple

from tkdsu.datasets.dff import LOCALHOST, is_dff
from tkdsu.datasets.source import SourcePart, TraceSource
from tkdsu.disk import stamp
from tkdsu.errors import UserError
from tkdsu.farm.batch_words import WALLTIME
from tkdsu.plan.examine import examine_output

Reduction = Literal["concat", "sum"]
RETRIES, WAIT = 3, 30.0
VARIABLE = "GATHER"  # gives a flow the value of its gather's key
QUEUES = {  # dask-jobqueue's modules, and the class of each one's jobs
    "slurm": "SLURMJob",
    "pbs": "PBSJob",
    "sge": "SGEJob",
    "lsf": "LSFJob",
    "moab": "MoabJob",
    "oar": "OARJob",
    "htcondor": "HTCondorJob",
}
JOB_WORDS = {  # these go into a job's script as they are: the form of each, and an example
    "walltime": (WALLTIME, "12:00:00"),
    "memory": (r"(?i)(?=.*[1-9])\d+(\.\d+)? ?[kmgt](i?b)?", "16GB"),
    "partition": (r"\w[\w.,@+-]*", "batch"),
}


class Request(NamedTuple):
    input: str
    key: str
    output: str
    reduce: Reduction
    workers: int | None = None  # on each host; by default its cores
    hosts: str | None = None
    scheduler: str | None = None
    retries: int = RETRIES
    time_limit: float | None = None  # seconds for one attempt
    wait: float = WAIT  # seconds that the user's own cluster may be without workers
    restart: bool = False
    queue: str | None = None  # the batch system; `workers` is then each job's cores
    jobs: int | None = None
    walltime: str | None = None
    memory: str | None = None
    partition: str | None = None

    @property
    def on_cluster(self) -> bool:
        return bool(self.hosts or self.scheduler or self.queue)

    def check(self) -> None:
        if self.queue and self.scheduler:
            raise UserError("give a batch system (--queue) or a --scheduler to join, not both")
        for name in ("jobs", *JOB_WORDS):
            if getattr(self, name) and not self.queue:
                raise UserError(f"--{name} needs a batch system; choose one with --queue")
        for name, (form, example) in JOB_WORDS.items():
            if (text := getattr(self, name)) and not re.fullmatch(form, text):
                raise UserError(f"{text!r} will not do for --{name}; write it like {example}")


class Input(TraceSource):
    """Keeps the checksums that listing the gathers finds."""

    def __init__(self, request: Request) -> None:
        request.check()
        super().__init__(request.input, request.hosts)
        self.checksums: dict[str, int] = {}
        # By these, a worker on another host knows that it has the same files.
        self.stamps = {part.path: stamp(part.path) for part in self.parts if part.host == LOCALHOST}
        self.origin = self.file_headers()
        output = os.path.realpath(request.output)
        records = [file.path for file in self.line.files] if self.line else []
        if output in map(os.path.realpath, [request.input, *records, *self.stamps]):
            raise UserError(f"{request.output} is the input too; choose another --output")
        examine_output(request.output, append=False)
        if is_dff(output) or (os.path.exists(output) and not os.path.isfile(output)):
            raise UserError(f"the output must be a plain SU or SEG-Y file, unlike {request.output}")

    def check_sum(self, part: SourcePart, crc32: int) -> None:
        super().check_sum(part, crc32)
        self.checksums[part.name] = crc32
