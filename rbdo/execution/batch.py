"""Jobs of a batch system. dask-jobqueue writes their directives, from the study and from a site's own jobqueue.yaml.

No path or name of the user's goes into a directive, where nothing can be quoted: a job's output goes to the folder
from which it is submitted.
"""

import math
import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

from rbdo.errors import Halt, InputError
from rbdo.study.cluster import Cluster

# In the folder of a run.
JOBS_FOLDER = "jobs"

_ANSWER_WITHIN = 120
_QUOTED_LINES = 8


@dataclass(frozen=True)
class _System:
    """`query` and a job's number ask for its state; the answer matches `ended` if it will run no more."""

    query: str
    ended: str
    cancel: str
    directives: tuple[str, ...] = ()


_SYSTEMS = {
    "slurm": _System(
        "squeue --noheader --states=all --format=%T --jobs",
        r"\A\s*\Z|Invalid job id|\b(CANCELLED|COMPLET\w+|FAILED|TIMEOUT|\w+_FAIL|OUT_OF_MEMORY|PREEMPTED|DEADLINE)\b",
        "scancel",
    ),
    "pbs": _System("qstat -f", r"Unknown Job|has finished|job_state = [CEF]", "qdel", ("-V", "-j oe")),
    "sge": _System("qstat -j", r"do not exist", "qdel", ("-V", "-S /bin/bash")),
    "lsf": _System("bjobs -noheader -o stat", r"\b(DONE|EXIT)\b|not found", "bkill", ("-o job-%J.out",)),
}


def require_dask() -> None:
    if not all(find_spec(name) for name in ("distributed", "dask_jobqueue", "cryptography")):
        raise InputError('Clusters need an extra. In the folder that you installed rbdo from: pip install ".[cluster]"')


@dataclass(frozen=True)
class Batch:
    """`folder` takes the output of the jobs."""

    cluster: Cluster
    folder: Path

    def script(self, name: str, words: Sequence[str]) -> str:
        """Of a job that runs these words in the working folder."""
        import dask

        job = self._job(re.sub(r"[^A-Za-z0-9]+", "-", f"rbdo-{name}")[:30].rstrip("-"))
        of_site = dask.config.get(f"jobqueue.{self.cluster.scheduler}.job-script-prologue", None) or []
        move = f"cd {_quoted(str(Path.cwd()))} || exit 1"
        run = " ".join(["exec", *map(_quoted, words)])
        return "\n".join([job.shebang, job.job_header, "", *of_site, *self.cluster.setup, move, run, ""])

    def submit(self, script: str) -> str:
        """Gives the job's number."""
        self.folder.mkdir(parents=True, exist_ok=True)
        command = self._job_class.submit_command
        try:
            done = _ask([command], script, self.folder)
        except FileNotFoundError:
            raise InputError(
                f'There is no program "{command}", which cluster.scheduler = "{self.cluster.scheduler}" needs. '
                "Run this on the cluster, or on this machine alone with --jobs."
            ) from None
        except subprocess.TimeoutExpired:
            raise Halt(f"{command} did not answer within {_ANSWER_WITHIN} s. Try again later.") from None
        # Sites print notices before it.
        numbers = re.findall(r"(?im)(?:^|\bjob <?)(\d+)(?:\.\S+$|$|>| [(io])", done.stdout)
        if done.returncode or not numbers:
            answer = " ".join(f"{done.stdout} {done.stderr}".split())
            raise Halt(f'{command} refused the job: "{answer}". Check the keys in [cluster].')
        return numbers[-1]

    def cancel(self, jobs: Sequence[str]) -> None:
        if jobs:
            _ask([_SYSTEMS[self.cluster.scheduler].cancel, *jobs])

    @cached_property
    def _job_class(self) -> Any:
        require_dask()
        scheduler = self.cluster.scheduler
        # On import, it would make Ctrl-C exit with 0, and it fails outside the main thread.
        with patch("signal.signal"):
            module = import_module(f"dask_jobqueue.{scheduler}")
        return getattr(module, f"{scheduler.upper()}Job")

    def _job(self, name: str) -> Any:
        import dask

        # Its import sets the defaults that are read below.
        job_class = self._job_class
        cluster, scheduler = self.cluster, self.cluster.scheduler
        hours, minutes = divmod(math.ceil(cluster.walltime / 60), 60)
        megabytes = math.ceil(cluster.megabytes)
        own = [*(dask.config.get(f"jobqueue.{scheduler}.job-extra-directives", None) or []), *cluster.directives]
        options = {
            "walltime": f"{hours:02}:{minutes:02}" + ":00" * (scheduler != "lsf"),
            "project" if scheduler in ("sge", "lsf") else "account": cluster.account,
        }
        if scheduler == "slurm":
            options["job_mem"] = f"{megabytes}M"
        if scheduler == "sge":
            # dask-jobqueue leaves both to the site. Memory is asked for by the slot.
            options["resource_spec"] = f"mem_free={math.ceil(megabytes / cluster.cores)}M"
            if cluster.cores > 1 and not any(each.startswith("-pe ") for each in own):
                own.append(f"-pe smp {cluster.cores}")
        return job_class(
            name=name,
            job_name=name,
            queue=cluster.queue,
            cores=cluster.cores,
            processes=1,
            memory=f"{megabytes} MiB",
            job_extra_directives=[*_SYSTEMS[scheduler].directives, *own],
            **options,
        )


def has_ended(scheduler: str, job: str) -> bool:
    """False if the batch system cannot be asked."""
    system = _SYSTEMS[scheduler]
    try:
        done = _ask([*system.query.split(), job])
    except (OSError, subprocess.TimeoutExpired):
        return False
    return bool(re.search(system.ended, done.stdout + done.stderr))


def last_words(folder: Path, job: str) -> str:
    """A sentence with the end of a job's output."""
    for path in sorted(folder.glob(f"*{job}*")):
        if re.search(rf"\D{job}(\.out)?$", path.name):
            with path.open("rb") as file:
                file.seek(max(0, path.stat().st_size - 2000))
                lines = file.read().decode(errors="replace").strip().splitlines()[-_QUOTED_LINES:]
            if lines:
                return "\n".join([f"Its output, {path}, ends:", *lines])
    return f"It left no output in {folder}."


def _quoted(word: str) -> str:
    """On one line, as SGE and LSF take any line that looks like a directive for one."""
    return shlex.quote(word).replace("\n", r"'$'\n''").replace("\r", r"'$'\r''")


def _ask(words: list[str], text: str = "", folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    # What a job is given must not be taken for what the jobs that it submits ask for.
    variables = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_MEM_PER_")}
    return subprocess.run(
        words,
        input=text,
        cwd=folder,
        env=variables | {"LC_MESSAGES": "C"} | ({"PWD": str(folder)} if folder else {}),
        capture_output=True,
        text=True,
        errors="surrogateescape",
        timeout=_ANSWER_WITHIN,
        check=False,
    )
