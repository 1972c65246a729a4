r"""Keeping text in a CSV file from being a spreadsheet's formula, in a way that can be undone.

Such text gets an apostrophe in front, and its control characters are spelt like ``\x09``. Other people's files may
have names that start with an apostrophe, so a table with escapes is marked: of its header, only the first name stands
in quotes. To other programs that is the same header.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

WORKBOOK_MARK = "braincfg: labels are verbatim"  # in the keywords of a workbook, whose cells need no escapes
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@－＝＋＠]")
# The second name has quotes only if it needs them, whereas R puts all names in quotes.
_MARK = re.compile(rb'"(?:pre|index)"[,\t](?:[^"\s]|"[^"]*(?:[,;\t\r\n]|""))')


def is_formula(text: str) -> bool:
    """Whether a spreadsheet might take `text` for a formula."""
    return bool(_FORMULA.match(text))


def escaped(text: str) -> str:
    """`text` as a table with escapes holds it."""
    if not (is_formula(text) or text.startswith("'")):
        return text
    return "'" + re.sub(r"[\0-\x1f\x7f]|\\(?=x)| $", lambda found: f"\\x{ord(found[0]):02x}", text)


def unescaped(text: str) -> str:
    """The inverse of `escaped`."""
    if not text.startswith("'"):
        return text
    return re.sub(r"\\x([0-7][0-9a-f])", lambda found: chr(int(found[1], 16)), text[1:])


def header_line(names: Sequence[str], delimiter: str, *, has_escapes: bool) -> bytes:
    """The first line of a table."""
    names = [escaped(name) for name in names] if has_escapes else names
    fields = ['"' + name.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', name) else name for name in names]
    if has_escapes:
        fields[0] = f'"{fields[0]}"'
    return f"{delimiter.join(fields)}\n".encode()


def is_marked(data: bytes) -> bool:
    """Whether `data` starts with the header of a table with escapes."""
    return bool(_MARK.match(data))
