"""The section `[loads]`: which files hold the service loads, and how they are read."""

import re
from functools import partial
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from rbdo.basics.units import check_unit
from rbdo.loads.quality.faults import acceptances, choices, repairs
from rbdo.study import written
from rbdo.study.sections import Count, OneOrMore, OwnQuantity, Ratio, Section, parse_each, part_of
from rbdo.study.variables import KeyedError, check_keys, number, parse_value
from rbdo.study.written import Written


def _counts(value: Any) -> list[Any]:
    counts = value if isinstance(value, list) else [value]
    for count in counts:
        # The page of a new study keeps such a count as the text that was typed.
        if isinstance(count, str) and re.fullmatch(r"\+?[1-9]\d*\.\d{3}", count.strip()):
            raise ValueError(
                f'"{count}" is ambiguous, as its point may separate thousands. Write {count.replace(".", "")} or '
                f"{float(count):.15g}, with no quotes."
            )
    return counts


class HistogramSection(Section):
    edges: list[OwnQuantity] = Field(min_length=2, max_length=101)
    """The edges of up to 100 classes of the load level, in rising order and each with its unit."""
    shares: list[Annotated[Ratio, Field(ge=0)]]
    """The share of the load cycles in each class. The shares add up to 1."""

    @field_validator("edges", mode="before")
    @classmethod
    def _convert(cls, edges: Any, info: ValidationInfo) -> Any:
        return [number(edge, part_of(info).model.level_unit) for edge in edges] if isinstance(edges, list) else edges

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.edges != sorted(set(self.edges)) or self.edges[0] < 0:
            raise KeyedError("edges", "they must start at zero or above and rise from each to the next.")
        if len(self.shares) != len(self.edges) - 1:
            raise KeyedError("shares", f"{len(self.edges)} edges need {len(self.edges) - 1} shares.")
        if abs(sum(self.shares) - 1) > 0.01:
            raise KeyedError("shares", f'they add up to {sum(self.shares):.4g}. Make it 1, or write "12 %".')
        return self


class LoadFiles(Section):
    """The keys that say how load files are read. A model's own section can inherit them.

    Example:
        >>> from rbdo.analytical import LoadFiles
        >>> LoadFiles(columns={"force": "Fz 1"}, repair="spikes").repair
        ['spikes']
    """

    columns: dict[str, str] = Field(default={})
    """For each load or channel, the title of its column in the files. Two may share a column. In place of a title you
    may give a [formula](../how-to/measurements.md#compute-a-channel), such as `"60 mm * tangential"`. Default: the name
    of the load or channel."""
    units: dict[str, Annotated[str, AfterValidator(lambda unit: check_unit(unit) or unit)]] = Field(default={})
    """The unit of each load or channel whose column [states no unit](../how-to/measurements.md#names-and-units). A
    column that a formula uses is named by its title."""
    sheet: str | None = None
    """The sheet to read, if several sheets of a workbook hold the columns."""
    repair: Annotated[OneOrMore, AfterValidator(lambda words: list(repairs(words)))] = Field(default=[])
    """The [faults](load-faults.md) to repair: `"gaps"`, `"spikes"`, `"clipping"`, `"drift"`, a list of them, or
    `"all"`. With `"sampling"`, rows that could be either turning points or coarse samples of a sine are read as
    samples. Each fault is reported."""
    accept: Annotated[OneOrMore, AfterValidator(lambda words: list(acceptances(words)))] = Field(default=[])
    """The [faults](load-faults.md#your-choice) to accept, so that the rows are counted as they are: `"clipping"`,
    `"sampling"`, `"order"`, `"gaps"`, `"spikes"`, `"directions"`, or a list of them. The result's warnings state your
    choice."""

    @property
    def choices(self) -> tuple[str, ...]:
        return choices(self.repair, self.accept)


class FactoredLoads(LoadFiles):
    factor: Annotated[Ratio, Field(ge=0.001, le=1000)] = 1.0
    """A [factor](../how-to/load-histories.md#scale-the-loads) on all service loads. Static loads and standard tests
    keep their size."""

    @field_validator("factor", mode="before")
    @classmethod
    def _no_change(cls, factor: Any) -> Any:
        if isinstance(factor, str) and factor.lstrip().startswith("+") and "%" in factor:
            raise ValueError(f'"{factor}" reads as a change, but this is a factor. For 10 % more load, give 1.1.')
        return factor


class CycleLoads(FactoredLoads):
    """The loads of a model that makes its own load cycles."""

    files: OneOrMore = Field(default=[])
    """The files with [measured loads](../how-to/pedal-loads.md#pedal-forces), as a pattern or a list. Without files,
    the model simulates its loads."""
    rides: OneOrMore = Field(default=[])
    """The [ride logs](../how-to/pedal-loads.md#ride-logs) of power and cadence, as a pattern or a list. They replace
    `histogram`."""
    blocks: Annotated[Count, Field(ge=16, le=5000)] = 500
    """The number of load cycles that are chosen to represent a service life."""
    histogram: Annotated[HistogramSection | None, Written(partial(written.or_word, "measured"))]
    """How often each class of the load level occurs. `"measured"` takes this from the load files. Default:
    `"measured"`."""
    options: SkipJsonSchema[dict[str, float | str]]

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, table: Any, info: ValidationInfo) -> Any:
        declared = getattr(part_of(info).model, "load_options", {})
        required = [key for key, each in declared.items() if each.default is None]
        check_keys(table, [*(key for key in cls.model_fields if key != "options"), *declared], required)
        own = {key: value for key, value in table.items() if key not in declared}
        if own.get("histogram", "measured") == "measured":
            if not own.get("files") and not own.get("rides"):
                raise KeyedError("histogram", "with no loads.files there is no measurement to take it from.")
            own["histogram"] = None
        elif not isinstance(own["histogram"], dict):
            raise KeyedError(
                "histogram", 'give a table with "edges" and "shares", or "measured". Ride logs go in loads.rides.'
            )
        parsers = {key: partial(parse_value, each) for key, each in declared.items()}
        return own | {
            "options": parse_each({key: table[key] for key in declared if key in table}, parsers, required=False)
        }


class HistoryLoads(FactoredLoads):
    """The user's own load histories."""

    files: Annotated[OneOrMore, Field(min_length=1)]
    """The load files: a path, a pattern such as `"rides/*.csv"`, or a list of them. From Python you may give a
    [DataFrame](../how-to/notebooks.md#a-dataframe-as-loads) in place of a path."""
    repeats: Annotated[
        list[Annotated[Ratio, Field(gt=0, le=1e15)]],
        Written(written.one_or_more, _counts),
    ]
    """How often each file occurs in one service life, which is the life divided by the file's duration. A 30 s record
    occurs 240000 times in 2000 h. Give one number, or one for each entry of `files`. Every file that matches a pattern
    is repeated this often."""
    scatter: Annotated[Ratio, Field(ge=0, le=1)]
    """The scatter of the loads from user to user, as the standard deviation of ln(load). Each user keeps one factor on
    all columns for life. Give 0 if the loads are fixed, as on a rig."""
    repeats_scatter: Annotated[Ratio, Field(ge=0, le=2)] = 0.0
    """The scatter of the service life from user to user, as the standard deviation of ln(repeats)."""

    @model_validator(mode="before")
    @classmethod
    def _ask_for_scatter(cls, table: Any) -> Any:
        # If a key is unknown, it may be this one misspelt, and that is reported instead.
        if isinstance(table, dict) and "scatter" not in table and table.keys() <= cls.model_fields.keys():
            raise KeyedError(
                "scatter",
                "this key is missing. It is the standard deviation of ln(load) from user to user: with 0.1, one user "
                "in six loads the part over 10 % more than the files say. That can raise the failure probability more "
                "than tenfold, so there is no default. Add it; 0 is right if the loads are fixed, as on a rig.",
            )
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.repeats) not in (1, len(self.files)):
            raise KeyedError("repeats", f"give one number, or one for each of the {len(self.files)} in loads.files.")
        return self
