"""A whole run or sweep as a batch job."""

import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rbdo.errors import InputError
from rbdo.execution.batch import JOBS_FOLDER, Batch
from rbdo.folders import busy, occupant, writable
from rbdo.journal import FORMAT_VERSION
from rbdo.report.files import write_json
from rbdo.status import SUBMITTED, read_status
from rbdo.study.cluster import Cluster
from rbdo.study.loading import Study


class Submission:
    """`words` are those after `rbdo`. With one job, that job does all the work; otherwise it submits the others."""

    def __init__(self, study: Study, folder: Path, words: Sequence[str]) -> None:
        cluster = study.settings.cluster or Cluster()
        self._name, self._folder, self._command = study.name, folder, words[0]
        self._batch = Batch(cluster, folder.expanduser().absolute() / JOBS_FOLDER)
        alone = [f"--jobs={cluster.cores}"] if cluster.jobs == 1 else []
        self.script = self._batch.script(study.name, [sys.executable, "-m", "rbdo", words[0], *alone, *words[1:]])

    def submit(self) -> str:
        """Gives the job's number."""
        folder, status = writable(self._folder), None
        if hold := occupant(folder):
            raise busy(folder, hold)
        with suppress(InputError):
            status = read_status(folder)
        if status and status["state"] == "queued":
            raise InputError(
                f"{folder}: job {status['job']} is waiting to write there. Cancel it, or use another --out."
            )
        about = {
            "format_version": FORMAT_VERSION,
            "command": self._command,
            "study": self._name,
            "started": time.time(),
        }
        job = self._batch.submit(self.script)
        write_json(self._batch.folder / SUBMITTED, about | {"scheduler": self._batch.cluster.scheduler, "job": job})
        return job
