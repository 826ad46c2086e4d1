"""The command line. Exit codes: 0 done, 1 failed, 2 bad input, 3 no feasible design."""

import json
import signal
import sys
import threading
from importlib import metadata
from typing import Annotated, Any, NoReturn

import typer

from rbdo.cli import campaigns, loads, studies
from rbdo.errors import InputError, RunError

app = typer.Typer(
    help="Find the lightest part that survives scattered service loads, with a stated failure probability.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(studies.app)
app.add_typer(campaigns.app)
app.add_typer(loads.app)

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
# In seconds, until a stop that was swallowed is tried again.
_AGAIN = 0.5


def _version(asked: bool) -> None:
    if asked:
        typer.echo(metadata.version("rbdo"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    stops = _stop_by_unwinding()
    try:
        try:
            app()
        finally:
            # Libraries turn an interruption into errors of their own.
            if stops:
                sys.exit(128 + stops[0])
    except SystemExit as stop:
        if stops:
            _fail("Interrupted. Finished work is kept: the same command goes on from here.", 128 + stops[0])
        if stop.code == 2 and {"--json", "--set", "--vary"}.intersection(sys.argv):
            _fail('The command line was not understood. Quote a value with a space: --set "design.rib=6 mm".', 2)
        raise
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error}. Finished work is kept: mend this, and run the same command again.", 1)


def _stop_by_unwinding() -> list[int]:
    """Unwinding ends the workers and cancels the batch jobs. Gives the list of the signals received."""
    received: list[int] = []

    def stop(number: int, frame: Any) -> None:
        # While one is being handled, another would cut the clearing up short.
        if not received or not isinstance(sys.exception(), SystemExit):
            received.append(number)
            sys.exit(128 + number)

    def swallowed(report: Any) -> None:
        # The compiler calls back into Python, where an exception is only reported.
        if received and report.exc_type is SystemExit:
            timer = threading.Timer(_AGAIN, signal.raise_signal, received[:1])
            timer.daemon = True
            timer.start()
        elif not received:
            sys.__unraisablehook__(report)

    for number in _STOPS:
        # As under nohup.
        if number != getattr(signal, "SIGHUP", None) or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, stop)
    sys.unraisablehook = swallowed
    return received


def _fail(message: str, code: int) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    if "--json" in sys.argv:
        typer.echo(json.dumps({"error": message, "exit_code": code}))
    sys.exit(code)
