"""A program without a process of its own, which would spend seconds on importing."""

import signal
import sys
from contextlib import contextmanager


def exit_code(main, words):
    """Of a program's `main`, run in this process."""
    with _as_process(words):
        try:
            main()
        except SystemExit as stop:
            return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


@contextmanager
def _as_process(words):
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    before = sys.argv, sys.unraisablehook
    sys.argv = list(words)
    try:
        yield
    finally:
        sys.argv, sys.unraisablehook = before
        for number, handler in handlers.items():
            signal.signal(number, handler)
