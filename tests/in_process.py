"""A program without a process of its own, which would spend seconds on importing."""

import sys
from unittest.mock import patch


def exit_code(main, words):
    """Of a program's `main`, run in this process."""
    with patch.object(sys, "argv", list(words)):
        try:
            main()
        except SystemExit as stop:
            return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0
