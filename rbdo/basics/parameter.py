"""A design variable or system parameter, as a model declares it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

# Values by name, each in its parameter's unit.
Values = Mapping[str, float | str]


@dataclass(frozen=True)
class Parameter:
    """A design variable or system parameter, as a model declares it: a number with a unit, or one of several names.

    Args:
        unit: The unit in which the model gets the value. A study may write it in any unit of the same kind.
        low, high: The range that the model can take, in that unit. A study's bounds must lie within it.
        choices: The names that it can take, if it is not a number.
        or_file: Whether a study may name a file instead of one of the choices.
        whole: Whether it is a count.
        usual: The values that "any" stands for in a study.
        default: For one of a model's `load_options`, its value if the study gives none. For a free variable, its
            baseline if the study gives none.

    Example:
        >>> import rbdo
        >>> wall = rbdo.Parameter("mm", low=1, high=12)
        >>> wall.unit, wall.high
        ('mm', 12)
    """

    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    or_file: bool = False
    whole: bool = False
    usual: tuple[float | str, ...] = ()
    default: float | str | None = None
