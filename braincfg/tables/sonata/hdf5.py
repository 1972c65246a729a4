"""Opening an HDF5 file from anywhere: no other file is read through it, and no size that it states is trusted."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.extras import require
from braincfg.core.memory import check_memory, format_bytes
from braincfg.tables.request import reading

if TYPE_CHECKING:
    from h5py import Dataset, File, Group

MAGIC = b"\x89HDF"
_ALWAYS_READ = 1 << 26  # bytes
_MOST_PACKED = 2000  # gzip packs at most 1,032 bytes into one


@contextmanager
def populations_in(path: Path, kind: str) -> Iterator[dict[str, Group]]:
    """Yield a file's populations of the `kind` ``"node"`` or ``"edge"`` by name. There may be none."""
    h5py = require("h5py", extra="sonata")
    with reading(str(path)):
        path.open("rb").close()
        if not h5py.is_hdf5(path):
            raise InvalidValueError(f"{path} is not an HDF5 file. SONATA keeps its {kind}s in one, such as {kind}s.h5.")
        with h5py.File(path, "r") as file:
            refuse_references(path, file, f"{kind}s")
            top = file.get(f"{kind}s")
            members = top.items() if is_group(top) else ()
            yield {name: member for name, member in members if is_group(member)}


def refuse_references(path: Path, file: File, top: str) -> None:
    """Raise if anything under the group `top` may lie in another file."""
    h5py = require("h5py", extra="sonata")
    links = {top: file.get(top, getlink=True)}
    if isinstance(links[top], h5py.HardLink) and is_group(file[top]):
        file[top].visititems_links(lambda name, link: links.update({f"{top}/{name}": link}))
    if any(isinstance(link, h5py.SoftLink) for link in links.values()):  # which may lead anywhere in the file
        file.visititems_links(lambda name, link: links.update({name: link}))
    for name, link in links.items():
        member = file[name] if isinstance(link, h5py.HardLink) else None
        if isinstance(link, h5py.ExternalLink):
            what = "an external link"
        elif isinstance(member, h5py.Dataset) and (member.is_virtual or member.external):
            what = "a virtual dataset" if member.is_virtual else "a dataset with external storage"
        else:
            continue
        raise InvalidValueError(
            f"{path}: /{name} is {what}, and braincfg follows no reference to another file. Copy the data into it."
        )


def is_group(member: object) -> bool:
    return isinstance(member, require("h5py", extra="sonata").Group)


def length(dataset: Dataset) -> int:
    """The number of a dataset's rows. It raises if the file is far too small to hold them."""
    subject = f"{dataset.file.filename}: {dataset.name}"
    if is_group(dataset) or not dataset.shape:
        raise InvalidValueError(f"{subject} must be a list of values.")
    nbytes, stored = dataset.size * dataset.dtype.itemsize, dataset.file.id.get_filesize()
    if max(nbytes, len(dataset) * 8) > max(_ALWAYS_READ, _MOST_PACKED * stored):
        raise TooLargeError(
            f"{subject} states {len(dataset):,} entries of {format_bytes(nbytes)} in all, but the whole file has "
            f"{format_bytes(stored)}. The limit is {_MOST_PACKED:,} times that."
        )
    return len(dataset)


def whole(dataset: Dataset) -> np.ndarray:
    """A dataset as an array, with its text decoded."""
    length(dataset)
    check_memory(2 * dataset.size * dataset.dtype.itemsize, f"Reading {dataset.name} of {dataset.file.filename}")
    if require("h5py", extra="sonata").check_string_dtype(dataset.dtype) is None:
        return dataset[:]
    return dataset.asstr("utf-8")[:].astype(str)


def note(member: Dataset | Group, name: str) -> str | None:
    """One of HDF5's attributes as text, or None."""
    value = member.attrs.get(name)
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return None if value is None else value.decode() if isinstance(value, bytes) else str(value)
