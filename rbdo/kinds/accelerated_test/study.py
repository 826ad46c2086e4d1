"""Extrapolate field records to a severe user's life, and find the shortest test of it (Mattetti, 2012)."""

import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from rbdo.basics.errors import noting, warn
from rbdo.kinds.accelerated_test.interval import CountedUse, hours_interval
from rbdo.kinds.accelerated_test.outcome import outcome
from rbdo.kinds.accelerated_test.records import FieldRecord, MeasuredRecords, Simulator
from rbdo.kinds.accelerated_test.settings import AcceleratedSettings
from rbdo.kinds.run_plan import RunPlan
from rbdo.kinds.study import FileDigests, Outcome
from rbdo.kinds.without_fe import StudyWithoutFE
from rbdo.loads.proving_ground.acceleration import AcceleratedTest, Unreachable, accelerated_test
from rbdo.loads.proving_ground.mission import Matrices, about, mission_mix, severe_user, severities, worst_operations
from rbdo.report import accelerated_test as report
from rbdo.report.blocks import Stored
from rbdo.runtime.facilities import Facilities
from rbdo.runtime.progress import Progress
from rbdo.runtime.store import digest
from rbdo.runtime.user_code import files_of

_QUICK_MINUTES = 5
# The severe user's matrices, as `[use][operation]`.
_Uses = Mapping[str, Mapping[str, Matrices]]


class AcceleratedStudy(StudyWithoutFE):
    kind = "accelerated-test"
    schema = AcceleratedSettings
    settings: AcceleratedSettings

    def read(self) -> Sequence[Path]:
        settings = self.settings
        self._measured = MeasuredRecords(self.origin, settings)
        self._operations = [(use, name) for use, each in settings.uses.items() for name in each.operations]
        for (use, name), drivers in self._measured.drivers.items():
            if len(drivers) == 1:
                warn(f"{use}, {name}: with one file the scatter of drivers is unknown, so this one stands for all.")
            for _, _, excess in self._beyond_limits(use, name):
                warn(f"{excess} A run stops at this if {name} is the worst operation of {use}.")
        # All that was not measured is simulated. A short trial of each shows the simulation's errors at once.
        operations = [key for key in self._operations if key not in self._measured.drivers]
        conditions = [name for name in settings.conditions if name not in self._measured.laps]
        keys = ["uses.{}.operations.{}".format(*key) for key in operations] + [f"conditions.{c}" for c in conditions]
        self._simulated = bool(keys)
        if not keys:
            return self._measured.files
        warn(
            f"The signals of {len(operations)} of {len(self._operations)} operations and {len(conditions)} of "
            f"{len(settings.conditions)} test conditions are simulated, not measured. Plan no real test from them."
        )
        self._simulator = Simulator(self.origin, settings, keys[0])
        for use, name in operations:
            self._simulator.driver(use, name, 0, seconds=10)
        for name in conditions:
            self._simulator.lap(name)
        return [*self._measured.files, *files_of(Path(inspect.getfile(type(self._simulator.model))))]

    def plan(self, jobs: int | None, solve: bool) -> RunPlan:
        settings = self.settings
        hours = sum(_hours(driver) for drivers in self._measured.drivers.values() for driver in drivers.values())
        unmeasured = len(self._operations) - len(self._measured.drivers)
        made = unmeasured * settings.simulation.drivers if settings.simulation else 0
        figures: Stored = {
            "rough": self.quick,
            "channels": list(settings.channels),
            "operations": len(self._operations),
            "conditions": len(settings.conditions),
            "files": len(self._measured.files),
            "measured_hours": hours,
            "simulated_hours": made and made * self._seconds() / 3600,
            "life_hours": settings.service.life,
        }
        lines = [
            f"Channels: {', '.join(settings.channels)}.",
            "Field: {operations} operations, with {measured_hours:.3g} h measured and {simulated_hours:.3g} h "
            "simulated. Test: {conditions} conditions. Files read: {files}.".format(**figures),
            f"A run extrapolates the {100 * settings.service.user:g} % user to {settings.service.life:g} h, and finds "
            "the shortest test. It needs no FE run, and takes seconds beyond reading the files.",
            "Only the run finds whether the conditions reach every band. If they do not, it exits with 3.",
        ]
        return self.plain_plan(figures, lines)

    def find(self, progress: Progress) -> Outcome:
        settings = self.settings
        uses: dict[str, dict[str, Matrices]] = {use: {} for use in settings.uses}
        rows, doubts, recorded = [], {}, {}
        with progress.stage("Counting the field records", len(self._operations)) as advance:
            for use, name in self._operations:
                drivers = recorded[use, name] = self._drivers(use, name)
                with noting() as doubts[use, name]:
                    uses[use][name] = self._severe(f"{use}, {name}", drivers)
                simulated, hours = (use, name) not in self._measured.drivers, sum(map(_hours, drivers))
                rows.append((use, name, len(drivers), hours, simulated))
                advance()
        weights = {name: each.weight for name, each in settings.channels.items()}
        worst = worst_operations(uses, settings.slope, weights=weights)
        scores = severities(uses, settings.slope, weights)
        # Doubts about the other operations do not touch the target.
        for doubt in (doubt for key in worst.items() for doubt in doubts[key]):
            warn(doubt)
        operations = pd.DataFrame(rows, columns=["use", "operation", "drivers", "recorded_hours", "simulated"])
        operations["severity"] = [scores[use][name] for use, name in self._operations]
        operations["life_hours"] = [self._lives()[use] if worst[use] == name else 0.0 for use, name in self._operations]
        with progress.stage("Extrapolating to a life"):
            others = {channel: self._other_operations(channel, uses, worst) for channel in settings.channels}
            target = self._target(uses, worst)
        with progress.stage("Finding the shortest test"):
            laps = {name: self.lap(name) for name in settings.conditions}
            test, unreachable = self._test(target, laps)
            lives = {use: hours for use, hours in self._lives().items() if hours}
            counted = [CountedUse(recorded[use, worst[use]], uses[use][worst[use]], lives[use]) for use in lives]
            interval = hours_interval(test, laps, counted, settings.service.user, settings.slope)
        return outcome(settings, operations, others, target, test, interval, unreachable, self._simulated)

    def fingerprint(self, facilities: Facilities) -> tuple[str, FileDigests]:
        # The settings do not show whether a quick run has shortened the simulated records.
        whole, files = super().fingerprint(facilities)
        return digest(whole, self._seconds() if self.settings.simulation else None), files

    def lap(self, condition: str) -> FieldRecord:
        return self._measured.laps.get(condition) or self._simulator.lap(condition)

    def _seconds(self) -> float:
        """The duration of each simulated driver's record."""
        assert self.settings.simulation
        minutes = self.settings.simulation.duration
        shorter = self.quick and "simulation.duration" not in self.origin.overrides
        return 60 * (min(minutes, _QUICK_MINUTES) if shorter else minutes)

    def _drivers(self, use: str, name: str) -> list[Matrices]:
        if (use, name) in self._measured.drivers:
            return list(self._measured.drivers[use, name].values())
        assert self.settings.simulation
        numbers = range(self.settings.simulation.drivers)
        return [self._simulator.driver(use, name, number, self._seconds()).counted() for number in numbers]

    def _severe(self, subject: str, drivers: Sequence[Matrices]) -> Matrices:
        """The matrices of the severe user of one operation. A single driver stands for all."""
        service, severe = self.settings.service, dict(drivers[0])
        for channel in severe if len(drivers) > 1 else ():
            with about(f"{subject}, channel {channel} [{self.settings.channel_units[channel]}]"):
                matrices = [driver[channel] for driver in drivers]
                severe[channel] = severe_user(matrices, service.user, bands=service.bands, slope=self.settings.slope)
        return severe

    def _lives(self) -> dict[str, float]:
        """The hours of each use in a life."""
        total = sum(use.share for use in self.settings.uses.values())
        return {name: self.settings.service.life * use.share / total for name, use in self.settings.uses.items()}

    def _beyond_limits(self, use: str, name: str) -> Iterator[tuple[Path, str, str]]:
        """Find each file and channel of an operation that has an impossible amplitude, and describe the excess."""
        for file, matrices in self._measured.drivers.get((use, name), {}).items():
            for channel, each in self.settings.channels.items():
                if each.limit and (amplitude := matrices[channel].largest_range / 2) > each.limit:
                    sizes = f"{amplitude:.4g} {each.unit}, above its limit of {each.limit:g} {each.unit}"
                    yield file, channel, f'{file} has an amplitude in "{channel}" of {sizes}.'

    def _other_operations(self, channel: str, uses: _Uses, worst: Mapping[str, str]) -> float:
        """The factor by which a channel's target would rise if the operations that are worst for it were chosen."""
        lives, slope = self._lives(), self.settings.slope
        damage = {
            use: {name: lives[use] * each[channel].pseudo_damage(slope) / _hours(each) for name, each in ops.items()}
            for use, ops in uses.items()
        }
        chosen = sum(damage[use][worst[use]] for use in uses)
        gains = {use: max(damage[use].values()) - damage[use][worst[use]] for use in uses}
        gain = sum(gains.values())
        if self.settings.channels[channel].weight and gain > (report.UNDERSTATED - 1) * chosen:
            use = max(gains, key=gains.__getitem__)
            higher = f"be {1 + gain / chosen:.2f} times as high" if chosen else "not be zero"
            also = " and the like in other uses" if gain > gains[use] else ""
            warn(
                f"channel {channel}: {worst[use]} stands for the use {use}, but with "
                f"{max(damage[use], key=damage[use].__getitem__)}{also} this channel's target would {higher}. "
                "If the channel matters, make that operation a use of its own."
            )
        return 1 + gain / chosen if chosen else math.nan

    def _target(self, uses: _Uses, worst: Mapping[str, str]) -> Matrices:
        """Extrapolate the worst operation of each use to its hours, and add them up."""
        settings, lives = self.settings, {use: hours for use, hours in self._lives().items() if hours}
        for file, channel, excess in (each for use in lives for each in self._beyond_limits(use, worst[use])):
            faults = [note for note in self.notes if note.startswith(f"{file}:")]
            message = "\n".join([f"{excess} Raise the limit, or correct the record.", *faults])
            raise self.origin.error(f"channels.{channel}.limit", message)
        return mission_mix(
            {use: uses[use][worst[use]] for use in lives},
            lives,
            method=settings.service.extrapolation,
            tail=settings.service.tail,
            limits={name: each.limit for name, each in settings.channels.items() if each.limit},
            slope=settings.slope,
            seed=settings.seed,
            units=self.settings.channel_units,
        )

    def _test(self, target: Matrices, laps: Mapping[str, FieldRecord]) -> tuple[AcceleratedTest, Sequence[str]]:
        """Find the shortest test, and the bands that it cannot reach."""
        channels, schedule = self.settings.channels, self.settings.schedule
        try:
            test = accelerated_test(
                target,
                {name: lap.signals for name, lap in laps.items()},
                {name: lap.hours for name, lap in laps.items()},
                bands={name: schedule.bands if each.edges is None else each.edges for name, each in channels.items()},
                weights={name: each.weight for name, each in channels.items()},
                merge=schedule.merge_bands,
                slope=self.settings.slope,
                units=self.settings.channel_units,
            )
        except Unreachable as error:
            if error.rest is None:
                raise self.origin.error("conditions", str(error)) from None
            return error.rest, error.bands
        return test, []


def _hours(matrices: Matrices) -> float:
    return next(iter(matrices.values())).duration
