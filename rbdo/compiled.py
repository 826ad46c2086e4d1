"""The decorator of every Numba kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile with `numba.njit(**options)`, and keep the result on disk where that is possible."""

    def decorate(function: Function) -> Function:
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:
            # Numba found no folder to write to, as in a read-only install with no home folder.
            compiled = numba.njit(**options)(function)
        return cast(Function, compiled)

    return decorate
