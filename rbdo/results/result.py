"""What the commands give back: a stored document that can show itself."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rbdo.basics.errors import InputError
from rbdo.report.blocks import Stored
from rbdo.report.pages import fragment
from rbdo.report.sweep_page import case_table
from rbdo.results.files import read_details, read_document
from rbdo.results.folder.output import located
from rbdo.results.views import view_of
from rbdo.runtime.inventory import DETAILS, FATIGUE, RUN, SWEEP


class StoredDocument(dict[str, Any]):
    """The fields of a JSON document as a dict, with the folder that holds it and the `details` for its figures."""

    def __init__(self, folder: Path, data: Stored, details: Stored | None = None) -> None:
        super().__init__(data)
        self._folder, self._details = folder, details or {}

    @property
    def folder(self) -> Path:
        """The folder that holds the files of this result."""
        return self._folder

    @property
    def report(self) -> Path:
        """The path of its HTML report."""
        view = view_of(self)
        return located(self.folder, view.document, view.pages[0])

    @property
    def data(self) -> dict[str, Any]:
        """All fields, as a plain dict."""
        return dict(self)

    def plot(self, name: str = "") -> go.Figure:
        """Draw one figure of the report, by default the first. An unknown name raises an error that lists all.

        A part's run has "front", "convergence", "variables" and "surrogate". It shares these with an evaluation and a
        fatigue job: "part", and for the governing hot spot "history", "plane", "shear", "collective", "shares" and
        "loads". That of a part's own CAD or deck also has "supports".
        """
        return view_of(self).figure(name, self, self._details)

    def __repr__(self) -> str:
        return view_of(self).text(self)

    def _repr_html_(self) -> str:
        return fragment([*view_of(self).answer(self), f"The whole report is {self.report}."])


class Result(StoredDocument):
    """The answer of `run`, `evaluate` or `assess_fatigue`, for any kind of study.

    It is a dict of the stored fields, so `result["pf"]` and `json.dumps(result)` work. The properties give the
    fields that are used most. Printing it shows a summary.

    Example:
        >>> import rbdo
        >>> result = rbdo.evaluate(rbdo.load_study("truck-axle"), quick=True, progress=False)
        >>> result.feasible == result["feasible"], list(result.table("modes").columns)[:2]
        (True, ['mode', 'pf'])
    """

    @property
    def feasible(self) -> bool:
        """Whether the target and the constraints are met. If a run is not feasible, `best` is the closest design."""
        return self["feasible"]

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the figures."""
        return self["warnings"]

    @property
    def best(self) -> dict[str, Any]:
        """The recommended design of an optimisation."""
        return self._with_designs()["best"]

    @property
    def baseline(self) -> dict[str, Any]:
        """The design that an optimisation is compared with."""
        return self._with_designs()["baseline"]

    @property
    def front(self) -> pd.DataFrame:
        """The Pareto front, by rising objective. `pf_surrogate` is NaN where `pf` itself is a prediction."""
        return front_table(self._with_designs())

    def table(self, name: str) -> pd.DataFrame:
        """Give one of the result's tables, such as "schedule", "modes" or "hot_spots"."""
        tables = self._tables()
        if name not in tables:
            raise InputError(f'There is no table "{name}". Choose from: {", ".join(tables)}.')
        return pd.DataFrame(tables[name]).replace({"inf": np.inf, "-inf": -np.inf}).infer_objects()

    @property
    def variables(self) -> dict[str, Any]:
        """The variables of an optimisation's best design, or of the design that was evaluated."""
        return self["variables"] if "variables" in self else self.best["variables"]

    def _tables(self) -> Stored:
        lists = {name: rows for name, rows in self.items() if isinstance(rows, list) and name != "warnings"}
        tables = {name: rows for name, rows in lists.items() if all(type(row) is dict for row in rows)}
        return tables | self.get("tables", {})

    def _with_designs(self) -> Stored:
        if "best" not in self:
            raise InputError(
                f"This result is not of an optimisation, so it has no designs. Its tables are: "
                f"{', '.join(self._tables())}."
            )
        return self


class Sweep(StoredDocument):
    """The answer of `sweep`: a table with one row for each case. `data` is the content of `sweep.json`.

    Example:
        >>> import rbdo
        >>> study = rbdo.load_study("tractor-test")
        >>> sweep = rbdo.sweep(study, {"service.life": ["5000 h"]}, quick=True, jobs=1, progress=False)
        >>> sweep.table["status"].tolist(), sweep.units
        (['done'], {'service.life': 'h'})
    """

    @property
    def table(self) -> pd.DataFrame:
        """One row for each case. The figures of a failed case are missing, and its `reason` says why."""
        return case_table(self)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that has one, unless its name already says it."""
        return self["units"]

    @property
    def figure(self) -> go.Figure:
        """The main figures of each case, drawn against the varied keys."""
        return self.plot()


def load_result(folder: str | Path) -> Result:
    """Open the result that `run`, `evaluate` or `assess_fatigue` left in a folder. `result.json` comes first.

    Args:
        folder: the `out` folder of that command.

    Returns:
        The stored result, with its tables and figures.

    Example:
        >>> import rbdo
        >>> _ = rbdo.run(rbdo.load_study("tractor-test"), "out", quick=True, progress=False)
        >>> rbdo.load_result("out")["study"]
        'tractor-test'
    """
    folder = Path(folder)
    document = next((name for name in (RUN, FATIGUE) if located(folder, name).exists()), RUN)
    data = read_document(located(folder, document))
    return Result(folder, data, read_details(located(folder, document, DETAILS), data))


def load_sweep(folder: str | Path) -> Sweep:
    """Open the table that `sweep` left in a folder.

    Args:
        folder: the `out` folder of that sweep.

    Returns:
        The stored sweep.

    Example:
        >>> import rbdo
        >>> _ = rbdo.sweep(rbdo.load_study("tractor-test"), {"seed": [7]}, "out", quick=True, jobs=1, progress=False)
        >>> rbdo.load_sweep("out").table["seed"].tolist()
        [7]
    """
    return Sweep(Path(folder), read_document(located(Path(folder), SWEEP)))


def front_table(data: Stored) -> pd.DataFrame:
    """Tabulate the front of a run. Two columns tell of the surrogate, and a run without one lacks them."""
    rows = [
        [
            design["mass_kg"],
            design["objective"],
            design["pf"],
            *design.get("pf_interval", [None, None]),
            design["verified"],
            design.get("pf_surrogate"),
            *design["variables"].values(),
            " ".join(design.get("extrapolated", [])),
        ]
        for design in data["front"]
    ]
    figures = ["mass_kg", "objective", "pf", "pf_low", "pf_high", "verified", "pf_surrogate"]
    table = pd.DataFrame(rows, columns=[*figures, *data["best"]["variables"], "extrapolated"])
    table = table.astype(dict.fromkeys(["pf_low", "pf_high", "pf_surrogate"], float))
    return table if "surrogate" in data else table.drop(columns=["pf_surrogate", "extrapolated"])
