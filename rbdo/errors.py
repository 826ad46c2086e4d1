"""The errors a user can act on. The command line prints them without a traceback."""


class InputError(ValueError):
    """A study, file or argument is wrong. The message names the place, the cause and the fix."""


class RunError(RuntimeError):
    """The input was accepted, but the run could not reach a result."""


class InputWarning(UserWarning):
    """The input was used, but part of it was left out or looks doubtful."""
