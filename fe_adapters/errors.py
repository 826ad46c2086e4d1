"""A failed or nonsensical FE run is an error, never a stress field."""


class FEError(RuntimeError):
    """The CAD model, the mesh or the solve failed, or its result is not sound. The message says which.

    Example:
        >>> from fe_adapters import FEError, read_frd
        >>> try:
        ...     read_frd("absent.frd")
        ... except FEError as error:
        ...     print(error)
        absent.frd: No such file or directory. Check the path, and that CalculiX ran.
    """


class MorphError(FEError):
    """The template cannot be moved onto this shape; a fresh mesh may still succeed."""


class MissingSolver(FEError):
    """The solver's program is not installed, or cannot be started."""


class SolverTimeout(FEError):
    """The solver's program was stopped at its time limit."""


class MeshTimeout(SolverTimeout):
    """The mesher was stopped at its time limit."""


class SolverKilled(FEError):
    """The solver's program was killed from outside, which says nothing about the model."""


class TooLittleMemory(FEError):
    """The model would not fit in this machine's memory, which says nothing about another machine."""


class ResultFileError(FEError, ValueError):
    """A result file is cut, damaged, or lacks what fatigue needs. The message names the file and the place in it.

    Example:
        >>> from pathlib import Path
        >>> from fe_adapters import read_frd
        >>> _ = Path("notes.frd").write_text("These are no results.")
        >>> read_frd("notes.frd")
        Traceback (most recent call last):
        fe_adapters.errors.ResultFileError: notes.frd, line 1: not a CalculiX result, ...
    """
