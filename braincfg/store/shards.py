"""Shards in one folder: which are finished, and joining them."""

from __future__ import annotations

import os

from braincfg.core.errors import StorageError
from braincfg.store.folder import ShardSet, as_path, shard_sets
from braincfg.store.manifest import Manifest
from braincfg.store.network import Network
from braincfg.store.outline import Outline
from braincfg.store.reader import load

__all__ = ["merge", "missing_shards", "shard_is_finished"]


def shard_is_finished(path: str | os.PathLike[str], outline: Outline, shard: int, shards: int) -> bool:
    """Whether `path` holds this shard of this network undamaged, alone or merged with the others."""
    folder = as_path("path", path)
    for place in (folder / ShardSet(shards, outline.identity).name(shard), folder):
        try:
            manifest = Manifest(place)
            if manifest.outline().identity == outline.identity and not any(manifest.damage()):
                return True
        except StorageError:
            continue
    return False


def missing_shards(path: str | os.PathLike[str], outline: Outline, shards: int) -> list[int]:
    """The shards of this network that have not arrived in `path`."""
    found = shard_sets(as_path("path", path)).get(ShardSet(shards, outline.identity), set())
    return [shard for shard in range(shards) if shard not in found]


def merge(
    path: str | os.PathLike[str], out: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> Network:
    """Join the shards in `path` into the files that a single build would have written, and open them.

    Without `out` the joined network takes the shards' place, once it is whole. It streams.
    """
    network = load(path)
    assert network.path is not None
    is_in_place = out is None or as_path("out", out).resolve() == network.path.resolve()
    destination = network.path if out is None else out
    if not is_in_place or shard_sets(network.path):
        network.save(destination, overwrite=overwrite or is_in_place)
    return load(destination, check=False)
