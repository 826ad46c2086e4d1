"""The study's own sections. A default is the paper's, unless it is marked as assumed."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rbdo.analytical import LoadFiles, Section, quantity

GRAVITY = 9.81
Length = Annotated[float, quantity("m"), Field(gt=0, le=5)]
Force = Annotated[float, quantity("N"), Field(ge=0)]
Torque = Annotated[float, quantity("N m"), Field(ge=0)]
Seconds = Annotated[float, quantity("s"), Field(ge=0, le=60)]
Cutoff = Annotated[float, quantity("Hz"), Field(ge=0.1)]
Ratio = Annotated[float, quantity(""), Field(gt=0)]
Distance = Annotated[float, quantity("km"), Field(gt=0)]


class RideFile(LoadFiles):
    file: str | None = None
    """A measured ride. Without it, one is simulated."""
    rate: Annotated[float, quantity("Hz"), Field(gt=0)] | None = None
    """Samples a second, for a file with no times."""
    distance: Distance | None = None
    """That of the ride, in place of a column `speed`. A simulated ride has 20 km, unless this says otherwise."""
    flip: list[str] = Field(default=[])
    """Channels whose sign is to be reversed, so that x is forwards, y to the left and z up."""


class CalibrationFiles(LoadFiles):
    front: str | None = None
    """Known loads and their bridge voltages, for a ride that holds the front wheel's voltages."""
    rear: str | None = None
    """The same for the rear wheel."""


class Motorcycle(Section):
    mass: Annotated[float, quantity("kg"), Field(ge=20, le=2000)] = 240
    """With the rider."""
    wheelbase: Length = 1.435
    """Between the two contacts."""
    rear_to_centre: Length = 0.861
    """From the rear contact forwards to the centre of mass."""
    height: Length = 0.55
    """Of the centre of mass."""
    wheel_radius: Length = 0.3
    """Of both wheels."""

    @model_validator(mode="after")
    def _between_the_wheels(self) -> Self:
        if self.rear_to_centre >= self.wheelbase:
            raise ValueError("the centre of mass must lie between the wheels. Make rear_to_centre less than wheelbase.")
        return self

    def static_load(self, wheel: str) -> float:
        """In N."""
        front = self.rear_to_centre / self.wheelbase
        return self.mass * GRAVITY * (front if wheel == "front" else 1 - front)


class Conditions(Section):
    cutoff: Cutoff = 3
    """Of the filter for all that is compared with the thresholds of conditions 1 to 3. Assumed."""
    tilt: Annotated[float, quantity("deg"), Field(gt=0, lt=90)] = 35
    """Beyond it the motorcycle is in a turn."""
    duration: Seconds = 1
    """The shortest that counts as one of conditions 1 to 3."""
    front_force: Force = 1700
    """The least Fz in braking."""
    front_torque: Torque = 300
    """The least My in braking."""
    rear_force: Force = 2000
    """The least Fz in driving."""
    rear_torque: Torque = 800
    """The least My in driving."""
    turn_force: Force = 500
    """The least Fz in a steady turn."""
    turn_torque: Torque = 30
    """The largest My in a steady turn."""
    curb_signal: Literal["whole", "fast"] = "whole"
    """Whether a curb is sought in Fx and Fz as they are, or in their part above `cutoff`."""
    curb_window: Seconds = 0.2
    """Of the RMS of these forces."""
    curb_ratio: Ratio = 3
    """On a curb, that RMS is over so many times its mean."""
    curb_duration: Seconds = 0.3
    """The shortest curb."""
    shift_window: Seconds = 0.05
    """Of the RMS of the rear My."""
    shift_ratio: Ratio = 7
    """In a gear shift, that RMS is over so many times its mean."""
    shift_torque: Torque = 800
    """The least My in a gear shift."""
    shift_duration: Seconds = 0.005
    """The shortest gear shift."""

    @model_validator(mode="after")
    def _exclusive(self) -> Self:
        if self.turn_torque > min(self.front_torque, self.rear_torque):
            raise ValueError("turn_torque is above front_torque or rear_torque, so conditions overlap. Lower it.")
        return self


class LoadModels(Section):
    cutoff: Cutoff = 1
    """The models are fitted, and their damage is compared, below this frequency."""
    margin: Seconds = 0.2
    """Left out of the fit at both ends of each stretch, where one condition passes into the next. Assumed."""
    spectrum_distance: Distance = 40
    """The load spectra are scaled to it."""
    spectrum_class: Annotated[float, quantity(""), Field(ge=5)] = 200
    """The width of their classes of amplitude and mean, in N or N m."""


class Fork(Section):
    length: Length = 0.58
    """From the axle to the clamp."""
    rake: Annotated[float, quantity("deg"), Field(ge=0, le=60)] = 25
    """From the vertical."""
    notch: Annotated[float, quantity(""), Field(ge=1)] = 1
    """The fatigue notch factor at the clamp."""
    slope: Annotated[float, quantity(""), Field(ge=1, le=30)] = 7
    """Of the S-N line, which passes through `scatter.fatigue_strength` at a million cycles, and has no knee."""
    mean_sensitivity: Annotated[float, quantity(""), Field(ge=0, lt=1)] = 0.2
    """M of the FKM rule. Assumed; the paper ignores the mean, as 0 does."""
    allowable_damage: Ratio = 1
    """Miner's sum at failure."""
    density: Annotated[float, quantity("kg/m^3"), Field(gt=0)] = 7850
    """Assumed."""
    modulus: Annotated[float, quantity("MPa"), Field(gt=0)] = 210_000
    """Young's modulus. Assumed."""


class Sections(Section):
    ride: RideFile = RideFile()
    """The loads on the wheels."""
    calibration: CalibrationFiles = CalibrationFiles()
    """Of the measuring wheels."""
    motorcycle: Motorcycle = Motorcycle()
    """For the load models."""
    conditions: Conditions = Conditions()
    """The thresholds of the running conditions."""
    load_models: LoadModels = LoadModels()
    """Their fit, and the load spectra."""
    fork: Fork = Fork()
    """Two equal tubes, as one cantilever."""
