"""Printing on a terminal: text in any code page, and warnings."""

import contextlib
import io
import sys
import warnings
from collections.abc import Iterator


def tolerate_any_text() -> None:
    """Print '?' for a character that the terminal cannot encode, such as '±', instead of raising an error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


@contextlib.contextmanager
def one_line_warnings() -> Iterator[None]:
    """Show a warning about the input without a file and a line of code, since the command's user wrote none."""
    usual = warnings.formatwarning

    def formatted(
        message: Warning | str, category: type[Warning], filename: str, lineno: int, line: str | None = None
    ) -> str:
        if category is UserWarning:
            return f"braincfg: warning: {message}\n"
        return usual(message, category, filename, lineno, line)

    warnings.formatwarning = formatted
    try:
        yield
    finally:
        warnings.formatwarning = usual
