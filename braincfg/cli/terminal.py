"""Printing on a terminal of any code page."""

import io
import sys


def tolerate_any_text() -> None:
    """A name or a '±' that the terminal lacks becomes '?', and no error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
