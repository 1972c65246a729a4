"""Printing on a terminal of any code page."""

import io
import sys


def tolerate_any_text() -> None:
    """Print '?' for a character that the terminal cannot encode, such as '±', instead of raising an error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
