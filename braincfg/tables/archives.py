"""Unpacking compressed files and zip archives, within a limit on their size."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from braincfg.core.errors import InvalidValueError, StorageError, TooLargeError
from braincfg.core.memory import check_memory, format_bytes
from braincfg.tables.cells import arrow
from braincfg.tables.request import Request

ANY_RATIO_BYTES = 256_000_000  # data may unpack to this size however well they are compressed
MOST_RATIO = 100
_STEP = 1 << 24
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
    rb"\x28\xb5\x2f\xfd": ("zstd", lambda packed: arrow().CompressedInputStream(packed, "zstd")),
}


def check_unpacked(name: str, size: float, packed: int, remedy: str = "If you trust it, unpack it first.") -> None:
    """Raise if `packed` bytes unpack to a `size` beyond the limit."""
    if size > max(ANY_RATIO_BYTES, MOST_RATIO * packed):
        raise TooLargeError(
            f"{name} unpacks to more than {format_bytes(ANY_RATIO_BYTES)} and more than {MOST_RATIO} times its size, "
            f"which is the limit. {remedy}"
        )


def unpacked(name: str, data: bytes, on_disk: int) -> bytes:
    """`data`, decompressed if it is gzip, bzip2, xz or zstd. It comes from a file of `on_disk` bytes."""
    found = next((each for start, each in _COMPRESSIONS.items() if re.match(start, data)), None)
    if found is None:
        return data
    packed, whole = io.BytesIO(data), io.BytesIO()
    try:
        with found[1](packed) as stream:
            while piece := stream.read(_STEP):
                whole.write(piece)
                check_unpacked(name, whole.tell(), min(packed.tell(), on_disk))
                check_memory(whole.tell(), f"Unpacking more of {name}")
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise StorageError(f"{name} is a damaged or incomplete {found[0]} file: {error}.") from None
    return whole.getvalue()


def inflated(request: Request, data: bytes, before: int) -> bytes:
    """A zlib stream within a file, of which `before` bytes are unpacked already."""
    stream, whole = zlib.decompressobj(), io.BytesIO()
    while piece := stream.decompress(data, _STEP):
        whole.write(piece)
        check_unpacked(request.name, before + whole.tell(), request.size, "Save it as sparse, or uncompressed.")
        check_memory(before + whole.tell(), f"Unpacking more of {request.name}")
        data = stream.unconsumed_tail
    if not stream.eof:
        raise zlib.error("its compressed data end early")
    return whole.getvalue()


class Archive:
    """A zip archive in memory. `members` leaves out folders, and the hidden files that macOS adds."""

    def __init__(self, name: str, data: bytes, on_disk: int) -> None:
        try:
            self.name, self._zip = name, zipfile.ZipFile(io.BytesIO(data))
        except zipfile.BadZipFile:
            raise StorageError(f"{name} is a damaged or incomplete zip archive or workbook.") from None
        entries = self._zip.infolist()
        check_unpacked(name, size := sum(each.file_size for each in entries), on_disk)
        check_memory(size, f"Unpacking {name}")
        for each in entries:
            # zipfile unpacks the other methods in one piece, whatever size the archive states.
            if each.flag_bits & 1 or each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InvalidValueError(f"{name} is encrypted, or packed by an unusual method. Unpack it first.")
        self.members = [each.filename for each in entries if not re.search(r"/$|(^|/)(\.\w|__MACOSX)", each.filename)]

    def read(self, member: str) -> bytes:
        with self._zip.open(member) as stream:
            return stream.read(self._zip.getinfo(member).file_size + 1)

    def refuse_entities(self) -> None:
        """Raise if an XML file in the archive declares an entity."""
        for member in self._zip.namelist():
            with self._zip.open(member) as stream:
                parser = xml_parser(self.name)
                elements: list[str] = []
                parser.StartElementHandler = lambda tag, _, found=elements: found.append(tag)  # type: ignore[misc]
                try:
                    while not elements and (piece := stream.read(1 << 12)):
                        parser.Parse(piece)
                except expat.ExpatError:  # it is no XML, or its own reader will say what is wrong
                    continue


def xml_parser(name: str) -> expat.XMLParserType:
    """A parser that raises at the declaration of an entity, which could name another file or grow without bound."""

    def refuse(entity: str, *_: object) -> None:
        raise InvalidValueError(f"{name} declares the XML entity {entity!r}, and entities are not read. Remove it.")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    return parser
