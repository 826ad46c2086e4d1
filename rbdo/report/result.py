"""A finished run, as stored in its folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbdo.errors import InputError
from rbdo.report.summary import run_summary

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Result:
    """`data` is the content of `result.json`; the properties are its most used parts."""

    folder: Path
    data: dict[str, Any]

    @property
    def feasible(self) -> bool:
        """Whether `best` meets the target and the constraints. If not, it is the closest design."""
        return self.data["feasible"]

    @property
    def best(self) -> dict[str, Any]:
        return self.data["best"]

    @property
    def baseline(self) -> dict[str, Any]:
        return self.data["baseline"]

    @property
    def warnings(self) -> list[str]:
        return self.data["warnings"]

    @property
    def front(self) -> "pd.DataFrame":
        """One row for each design, by rising objective. `pf_surrogate` is NaN where `pf` itself is a prediction."""
        import pandas as pd

        figures = ["mass_kg", "objective", "pf", "pf_low", "pf_high", "verified", "pf_surrogate"]
        rows = [
            [
                d["mass_kg"],
                d["objective"],
                d["pf"],
                *d["pf_interval"],
                d["verified"],
                d.get("pf_surrogate"),
                *d["variables"].values(),
                " ".join(d.get("extrapolated", [])),
            ]
            for d in self.data["front"]
        ]
        columns = [*figures, *self.best["variables"], "extrapolated"]
        return pd.DataFrame(rows, columns=columns).astype({"pf_surrogate": float})

    def __repr__(self) -> str:
        return run_summary(self.data)


def load_result(folder: str | Path) -> Result:
    """Open the result that `run` left in a folder."""
    return Result(Path(folder), read_document(Path(folder) / "result.json"))


def read_document(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name the folder of a finished run.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is damaged ({error}). Run the study again; its FE runs are kept.") from None
    version = data.get("format_version") if isinstance(data, dict) else None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: its format_version is {version}, but this release reads {FORMAT_VERSION}. "
            "Open it with the release that wrote it, or a later one."
        )
    return data
