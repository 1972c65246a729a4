"""Decoding a file's bytes to UTF-8 with ``\\n`` line ends."""

from __future__ import annotations

import codecs
import re

from braincfg.core.errors import InvalidValueError, warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAME_IN_MOST_CODE_PAGES = frozenset("µ°\xa0")
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1e]")
_WESTERN = re.compile("[À-ÖØ-öø-ÿµ°²³±\xa0–—’“”]{1,2}")


def as_utf8(name: str, data: bytes, encoding: str | None) -> bytes:
    """Convert `data` to UTF-8 with plain line ends. A byte-order mark overrides `encoding`."""
    encoding = next((known for mark, known in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(
        data
    )
    if _is_binary(data, encoding):
        raise InvalidValueError(
            f"{name} is a binary file, and not of a format that can be read. It starts {data[:8]!r}."
        )
    if encoding is not None or not data.isascii():
        try:
            data = data.decode(encoding or "utf-8").encode()
        except LookupError:
            raise InvalidValueError(f"encoding={encoding!r} is not known. Try 'utf-8' or 'cp1252'.") from None
        except UnicodeDecodeError as error:
            line = len(re.split("\r\n?|\n", error.object[: error.start].decode(encoding or "utf-8", "replace")))
            text = None if encoding else _as_windows_1252(name, data)
            if text is None:
                raise InvalidValueError(
                    f"{name}, line {line}: the byte {error.object[error.start]:#x} is not {encoding or 'UTF-8'} text. "
                    "Pass the file's encoding, such as encoding='cp1251', or save it as UTF-8."
                ) from None
            data = text.encode()
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _is_binary(data: bytes, encoding: str | None) -> bool:
    """Whether `data` starts with more control characters than a stray one or the padding at its end explains."""
    is_wide = bool(re.match(r"utf.?(16|32)", encoding or "", re.IGNORECASE))
    try:
        head = data[:8192].decode(encoding if encoding and is_wide else "latin-1", "replace")
    except LookupError:
        return False
    controls = len(_CONTROL.findall(head.rstrip("\0") or head))
    return controls > 1 and 50 * controls > len(head)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:256]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 3 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return None


def _as_windows_1252(name: str, data: bytes) -> str | None:
    """Decode `data` as Windows-1252. Return None if part of it is UTF-8, or if it does not look like Western text."""
    text = data.decode("cp1252", "replace")
    runs = set(re.findall(r"[^\0-\x7f]+", text))
    if not all(map(_WESTERN.fullmatch, runs)) or not data.decode("utf-8", "ignore").isascii():
        return None
    if doubtful := sorted(set("".join(runs)) - _SAME_IN_MOST_CODE_PAGES):
        warn(
            f"{name} is not UTF-8 and was read as Windows-1252, which gives the letters {' '.join(doubtful)}. "
            "Pass encoding='cp1252' to confirm that, or another encoding if they are wrong."
        )
    return text
