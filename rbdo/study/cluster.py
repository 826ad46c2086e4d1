"""The `[cluster]` section: what each batch job asks for. It changes no result."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from rbdo.study.sections import AnyCase, Count, Listed, OneOrMore, Section
from rbdo.study.variables import number
from rbdo.units import megabytes

# Assumed: enough for a part of the housing's size.
_MEGABYTES_PER_CORE, _MEGABYTES_BESIDES = 2048, 2048


def _seconds(value: Any) -> float:
    """Also as batch systems write it. They disagree on what "10:30" means."""
    if found := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", str(value).strip()):
        return sum(int(part or 0) * size for part, size in zip(found.groups(), (86400, 3600, 60, 1), strict=True))
    if ":" in str(value):
        raise ValueError(f'"{value}" can be read in two ways. Write it like "4 h" or "04:00:00".')
    return number(value, "h") * 3600


def _word(text: str) -> str:
    if not re.fullmatch(r"\w[\w.,:@/+-]*", text, re.ASCII):
        raise ValueError(f'"{text}" is no name that a batch system takes. Use letters, digits and _ . , : @ / + -')
    return text


def _directive(text: str) -> str:
    if not text.startswith("-") or not text.isprintable():
        raise ValueError('give each as one option on one line, without "#SBATCH" or the like: "--qos=long".')
    return text


Word = Annotated[str, AfterValidator(_word)]


class Cluster(Section):
    scheduler: Annotated[Literal["slurm", "pbs", "sge", "lsf"], AnyCase] = "slurm"
    queue: Word | None = None
    account: Word | None = None
    jobs: Annotated[Count, Field(ge=1, le=1000)] = 1
    cores: Annotated[Count, Field(ge=1, le=1024)] = 4
    memory: Annotated[float, BeforeValidator(lambda text: megabytes(text, 1024)), Field(ge=100, le=1e8)] | None = None
    walltime: Annotated[float, BeforeValidator(_seconds), Field(ge=60, le=366 * 86400)] = 4 * 3600.0
    interface: Word | None = None
    setup: OneOrMore = Field(default=[], max_length=100)
    directives: Annotated[list[Annotated[str, AfterValidator(_directive)]], Listed] = Field(default=[], max_length=100)

    @property
    def workers(self) -> int:
        return self.jobs * self.cores

    @property
    def megabytes(self) -> float:
        """Of each job. Batch systems count in powers of 1024."""
        return self.memory or _MEGABYTES_PER_CORE * self.cores + _MEGABYTES_BESIDES
