"""The sizes and labels of the neurons, which braincfg keeps in the footer of a Parquet file."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from braincfg.core.types import Size
from braincfg.tables.archives import ANY_RATIO_BYTES, MOST_RATIO, check_unpacked

_KEY = "braincfg"
_SIDES = ("pre_labels", "post_labels")
_PIECE_LENGTH = 1 << 22  # by default, Arrow opens no file that has an entry of more than 100 MB in its footer


def footer_entries(
    sizes: tuple[Size, Size], labels: tuple[np.ndarray | None, np.ndarray | None]
) -> tuple[dict[str, str], dict[str, str]]:
    """The main entry, and further entries with the compressed pieces of any list of labels that is too long for it."""
    stated: dict[str, object] = {"shape": sizes}
    pieces: dict[str, str] = {}
    keys_by_text: dict[str, list[str]] = {}  # so that sides with the same labels share their pieces
    for side, own in zip(_SIDES, labels, strict=True):
        stated[side] = None if own is None else own.tolist()
        if len(text := json.dumps(stated[side])) <= _PIECE_LENGTH:
            continue
        if text not in keys_by_text:
            packed = base64.b64encode(zlib.compress(text.encode(), 1)).decode()
            starts = range(0, len(packed), _PIECE_LENGTH)
            cut = {f"{_KEY}.{side}.{number}": packed[at : at + _PIECE_LENGTH] for number, at in enumerate(starts)}
            keys_by_text[text] = list(cut)
            pieces |= cut
        stated[side] = {"pieces": keys_by_text[text]}
    return {_KEY: json.dumps(stated)}, pieces


def stated_neurons(name: str, entries: Mapping[bytes, bytes]) -> dict[str, Any]:
    """The shape and the labels that a footer's `entries` state. It is empty for a file of another program."""
    stated = json.loads(entries.get(_KEY.encode(), b"{}"))
    for side in _SIDES:
        if isinstance(stated.get(side), dict):
            packed = b"".join(entries[key.encode()] for key in stated[side]["pieces"])
            text = zlib.decompressobj().decompress(base64.b64decode(packed), ANY_RATIO_BYTES + MOST_RATIO * len(packed))
            check_unpacked(f"The footer of {name}", len(text), len(packed), "It may be damaged.")
            stated[side] = json.loads(text)
    return stated
