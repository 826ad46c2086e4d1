"""The service loads of a study: counted histories, or the cycles that its model makes."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rbdo.basics.errors import InputError, noting, warn
from rbdo.fe.imported_part import ImportedPart
from rbdo.fe.part import Part
from rbdo.loads.blocks import Blocks, Histogram
from rbdo.loads.cycle_model import CycleModel
from rbdo.loads.files.computed import of_channels
from rbdo.loads.history import Channels, History, read_history
from rbdo.loads.pedal import axes as pedal_axes
from rbdo.loads.pedal import rides
from rbdo.loads.service import Pool, Service, choose_service
from rbdo.readers.source import LoadFile
from rbdo.study.load_sections import CycleLoads, HistoryLoads
from rbdo.study.origin import Origin
from rbdo.study.schema import CycleSettings
from rbdo.study.variables import check_keys

# A smaller pool of cycles would leave too little to choose from.
_LEAST_POOL = 100
# Measured cycles may exceed the histogram by this share, with a warning.
_ABOVE_HISTOGRAM = 0.1


def read_histories(
    origin: Origin, part: Part, loads: HistoryLoads, static: Collection[str]
) -> tuple[tuple[Path, ...], History]:
    """Give the load files, and the history that they hold of each load that is not static."""
    repeats: dict[Path, float] = {}
    for pattern, count in zip(loads.files, np.broadcast_to(loads.repeats, len(loads.files)), strict=True):
        for file in origin.files("loads.files", pattern):
            if file in repeats:
                raise origin.error("loads.files", f"{file.name} is named twice. Name it once, with all its repeats.")
            repeats[file] = count
    names = {
        name: [name] if load.components == 1 else [f"{name}_{n + 1}" for n in range(load.components)]
        for name, load in part.loads.items()
        if name not in static
    }
    if not names:
        raise origin.error("static", "every load is static, so nothing could cause fatigue. Remove one from here.")
    _check_names(origin, loads, [channel for each in names.values() for channel in each])
    channels = {
        name: Channels(tuple(loads.columns.get(channel, channel) for channel in each), part.loads[name].unit)
        for name, each in names.items()
    }
    units: dict[str, str] = {}
    for each in channels.values():
        for column in each.columns:
            if units.setdefault(column, each.unit) != each.unit:
                raise origin.error(
                    "loads.columns", f'"{column}" cannot drive loads in {units[column]} and {each.unit}.'
                )
    given = {loads.columns.get(name, name): unit for name, unit in loads.units.items()}
    is_cad = isinstance(part.model, ImportedPart)
    files = [LoadFile(path, {}, given, loads.sheet, loads.choices, "refuse" if is_cad else "warn") for path in repeats]
    return tuple(repeats), read_history(files, list(repeats.values()), channels, static)


def choose_cycles(origin: Origin, part: Part, settings: CycleSettings) -> tuple[tuple[Path, ...], Service]:
    model: CycleModel = part.model
    if hasattr(model, "mean_torque"):
        _check_names(origin, settings.loads, ["time", *pedal_axes.ANGLE, *pedal_axes.FORCES, *rides.UNITS])
    files, logs = (_load_files(origin, settings.loads, key) for key in ("files", "rides"))
    declared = getattr(model, "load_options", {})
    defaults = {key: each.default for key, each in declared.items() if each.default is not None}
    loads, usual = settings.loads.model_copy(update={"options": defaults | settings.loads.options}), None
    pool = _observed(origin, model, loads, settings.seed)
    # Those cycles are chosen that the file's own values or the defaults would choose. Any other choice would hide the
    # effect of a changed value in the noise of the choice.
    with noting(), suppress(InputError):
        varied = {f"loads.{key}" for key in (*declared, "histogram.edges")}
        plain = replace(origin, overrides={key: each for key, each in origin.overrides.items() if key not in varied})
        written = plain.checked(CycleSettings, part).loads if varied & origin.overrides.keys() else loads
        changes = {"options": written.options | defaults, "histogram": written.histogram}
        if (unchanged := loads.model_copy(update=changes)) != loads:
            usual = _observed(origin, model, unchanged, settings.seed)
    service = choose_service(pool, loads.blocks, getattr(model, "unscaled_channels", ()), usual)
    if files and loads.histogram and not logs:
        warn(
            "loads.files gives the shape of the loads, but loads.histogram says how often each level "
            'occurs. Set loads.histogram = "measured" to take that from the files too.'
        )
    _check_cycles(origin, part, settings, service)
    return tuple(file.path for file in (*files, *logs)), service


def _observed(origin: Origin, model: CycleModel, loads: CycleLoads, seed: int) -> Pool:
    """Give the model's pool of cycles, with the histogram that is given or comes from ride logs."""
    files, logs = (_load_files(origin, loads, key) for key in ("files", "rides"))
    rng = np.random.default_rng([seed, 1])
    pool = model.observed_blocks(files, loads.options, rng)
    if not isinstance(pool, Blocks):
        raise origin.error("model", "observed_blocks must return Blocks.observed(channels, level), from rbdo.loads.")
    given = loads.histogram
    histogram = Histogram(np.array(given.edges), np.array(given.shares) / sum(given.shares)) if given else None
    if logs:
        pool, histogram = _from_rides(origin, model, loads, logs, pool)
    elif files and histogram and (excess := pool.level.max() / histogram.edges[-1] - 1) > _ABOVE_HISTOGRAM:
        raise origin.error(
            "loads.histogram",
            f"the cycles in loads.files reach {excess:.0%} above its last edge, so Pf would leave them out. Check the "
            'units, extend the histogram, or set it to "measured". If they never occur in service, add a class for '
            "them with a share of 0.",
        )
    # A rider who coasts may brake the crank a little.
    if not hasattr(model, "mean_torque") and pool.level.min() < 0:
        raise origin.error(
            "model", "a block's level is negative. It must grow with the load, as abs(force).max() does."
        )
    return Pool(pool, histogram, rng)


def _check_names(origin: Origin, loads: CycleLoads | HistoryLoads, channels: list[str]) -> None:
    for key, table in ("columns", loads.columns), ("units", of_channels(loads.units, loads.columns)):
        with origin.blaming(f"loads.{key}"):
            check_keys(table, channels, required=())


def _load_files(origin: Origin, loads: CycleLoads, key: str) -> list[LoadFile]:
    paths = dict.fromkeys(file for each in getattr(loads, key) for file in origin.files(f"loads.{key}", each))
    return [LoadFile(path, loads.columns, loads.units, loads.sheet, loads.choices) for path in paths]


def _from_rides(
    origin: Origin, model: CycleModel, loads: CycleLoads, logs: list[LoadFile], pool: Blocks
) -> tuple[Blocks, Histogram]:
    """Make a histogram of peak torque from ride logs. They hold mean torque; the pool gives the ratio of the two."""
    if not hasattr(model, "mean_torque"):
        raise origin.error("loads.rides", "this model's loads are no pedal forces. Give loads.histogram instead.")
    mean = model.mean_torque(pool.channels, loads.options)
    driving = mean > 0.1 * pool.level
    if not driving.any():
        raise origin.error("loads.files", "no revolution drives the crank, so none shows the shape of a ride's torque.")
    ratios, weights = pool.level[driving] / mean[driving], pool.weight[driving]
    ratio = float(np.quantile(ratios, 0.5, weights=weights, method="inverted_cdf"))
    ridden = [rides.read_ride(log) for log in logs]
    histogram = rides.torque_histogram(ridden, ratio)
    top = histogram.edges[-1]
    warn(
        f"The histogram is that of the {sum(ride.turns.sum() for ride in ridden):,.0f} revolutions in loads.rides, not "
        f"loads.histogram. Peak torque is taken as {ratio:.2f} times the logged one, as in the "
        f"{'measured' if loads.files else 'simulated'} revolutions, and reaches {top / 1000:.0f} N m. "
        "Nothing harder is counted, so the logs must be a fair sample of a life."
    )
    # Harder revolutions than were ridden must not count to the top class.
    if not loads.files and np.count_nonzero(pool.level <= top) >= _LEAST_POOL:
        return pool.take(np.flatnonzero(pool.level <= top)), histogram
    if pool.level.max() > top:
        histogram = Histogram(np.append(histogram.edges, pool.level.max()), np.append(histogram.shares, 0))
    return pool, histogram


def _check_cycles(origin: Origin, part: Part, settings: CycleSettings, service: Service) -> None:
    """Check the model's load histories. A load that went astray would count as zero, and the part would look safe."""
    system = {name: variable.baseline for name, variable in settings.system.items()}
    histories = part.model.load_histories(service.blocks.channels, system)
    for name in [*histories, *part.model.typical_loads()]:
        if name not in part.loads:
            raise origin.error("model", f'it gives values for "{name}", which is not one of its loads.')
    for name, history in histories.items():
        if name in settings.static:
            raise origin.error(f"static.{name}", "the model gives this load a history. Remove the key.")
        blocks, components = len(service.blocks), part.loads[name].components
        if history.shape[::2] != (blocks, components) or history.ndim != 3 or not np.isfinite(history).all():
            raise origin.error(
                "model",
                f'the history of "{name}" must be finite, with the shape '
                f"[{blocks} blocks, steps, {components} components]; its shape is {history.shape}.",
            )
    if not any(np.ptp(history, axis=1).any() for history in histories.values()):
        raise origin.error("model", "no load changes within a block, so nothing could cause fatigue.")
