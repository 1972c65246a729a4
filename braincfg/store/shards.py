"""Shards in one folder: which are finished, and joining them."""

from __future__ import annotations

import contextlib

from braincfg.core.errors import StorageError
from braincfg.core.types import PathLike
from braincfg.store.folder import Split, as_path, shard_set_of, shard_sets, writing
from braincfg.store.manifest import Manifest
from braincfg.store.network import Network
from braincfg.store.outline import Outline
from braincfg.store.reader import find_manifests, load


def split_in(path: PathLike, outline: Outline, shards: int, split: Split) -> Split:
    """The split to use in `path`. ``"auto"`` goes on with a set that was begun by source, as earlier releases did."""
    folder = as_path("path", path)
    with writing(folder):
        is_begun = split == "auto" and shards > 1 and shard_set_of(outline, folder, shards) in shard_sets(folder)
    return "sources" if is_begun else split


def shard_is_finished(path: PathLike, outline: Outline, shard: int, shards: int, split: Split = "sources") -> bool:
    """Whether `path` holds this shard of this network undamaged, alone or merged with the others."""
    folder = as_path("path", path)
    for place in (folder / shard_set_of(outline, folder, shards, split).name(shard), folder):
        with contextlib.suppress(StorageError):
            manifest = Manifest(place)
            if manifest.outline().identity == outline.identity and not any(manifest.damage()):
                return True
    return False


def missing_shards(path: PathLike, outline: Outline, shards: int, split: Split = "sources") -> list[int]:
    """The shards of this network that have not arrived in `path`."""
    folder = as_path("path", path)
    found = shard_sets(folder).get(shard_set_of(outline, folder, shards, split), set())
    return [shard for shard in range(shards) if shard not in found]


def merge(path: PathLike, out: PathLike | None = None, *, overwrite: bool = False) -> Network:
    """Join shards into the files that a single build would have written, and open the joined network.

    It copies block by block, so it needs little memory.

    Args:
        path: The folder that holds all the shards.
        out: The folder for the joined network. By default it replaces the shards in `path`, once it is complete.
        overwrite: Accept an `out` that is not empty, and replace a network that is there.

    Examples:
        >>> import braincfg
        >>> from braincfg.store import merge
        >>> circuit = braincfg.compose("brunel", ["circuit.order=10"])
        >>> for shard in range(2):
        ...     summaries = circuit.save("network", shards=2, shard=shard)
        >>> merge("network") == circuit.build()
        True
    """
    find_manifests(path)  # which refuses an export
    network = load(path)
    assert network.path is not None
    is_in_place = out is None or as_path("out", out).resolve() == network.path.resolve()
    destination = network.path if out is None else out
    if not is_in_place or shard_sets(network.path):
        network.save(destination, overwrite=overwrite or is_in_place)
    return load(destination, check=False)
