"""Reading a manifest. It may come from anyone, so nothing in it is imported, called or used as a path unchecked."""

from __future__ import annotations

import contextlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import brainunit as u
import numpy as np

from braincfg import __version__
from braincfg.core import checks
from braincfg.core.attributes import Attributes
from braincfg.core.block import Block
from braincfg.core.errors import StorageError
from braincfg.core.neurons import Neurons, checked_sides
from braincfg.core.units import Values
from braincfg.kernels.dispatch import ordered_map
from braincfg.results.result import ConnectionResult
from braincfg.store.arrays import ArrayFile, SavedFile
from braincfg.store.folder import ARRAYS, MANIFEST
from braincfg.store.outline import Ends, Outline, digest
from braincfg.store.paths import as_loaded, with_paths

FORMAT = "braincfg network"
VERSION = 2  # the latest that this release reads
_SINCE = {"split": 2, "packs": 2}  # the keys that an older reader must not pass over, with the format that brought each
LABEL_KINDS = "biufSU"
_MOST_BYTES = 1 << 30
# What reading a wrong entry can raise.
_CONTENT_ERRORS = (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError, MemoryError)


def checksum(manifest: Mapping[str, object]) -> str:
    """The digest of all entries but the checksum itself. Spacing and line ends in the file do not affect it."""
    return _checksum_as_read(json.loads(json.dumps(manifest)))


def _checksum_as_read(manifest: Mapping[str, object]) -> str:
    return digest({key: value for key, value in manifest.items() if key != "checksum"})


def version_of(manifest: Mapping[str, object]) -> int:
    """The oldest format that can hold these entries, so that as many releases as possible open the network."""
    return max((version for key, version in _SINCE.items() if key in manifest), default=1)


class Part:
    """What one folder holds of a projection: the synapses from the sources `rows` to the targets `cols`."""

    def __init__(self, manifest: Manifest, name: str, entry: Mapping[str, Any]) -> None:
        self._entry, self._manifest, title = entry, manifest, f"projection {name!r}"
        n_pre, n_post = (checks.neurons(checks.size("size", entry[side]["size"])) for side in ("pre", "post"))
        self.shape, self.rows = (n_pre, n_post), checks.window("rows", range(*entry["rows"]), n_pre)
        self.cols = checks.window("cols", range(*entry.get("cols", [n_post])), n_post)
        self.offsets = manifest.array(entry["indptr"], f"the indptr of {title}", "i")
        self.targets = manifest.array(entry["post_indices"], f"the post_indices of {title}", "i")
        roles = [role for role in ("weights", "delays") if role in entry]
        self.values = {role: manifest.array(entry[role], f"the {role} of {title}", "f") for role in roles}
        self.arrays = [self.offsets, self.targets, *self.values.values()]
        targets_fit = self.targets.dtype == np.int32 and len(self.targets.shape) == 1
        values_fit = all(array.shape in ((), self.targets.shape) for array in self.values.values())
        if self.offsets.shape != (len(self.rows) + 1,) or not targets_fit or not values_fit:
            raise ValueError(f"the arrays of {title} do not fit together")
        self._sides = [manifest.neurons(entry[side], title) for side in ("pre", "post")]

    def head(self) -> ConnectionResult:
        """A result without synapses that has the projection's neurons, seed and metadata."""
        with self._manifest.explained():
            pre, post = (read() for read in self._sides)
            sides, no_synapses = checked_sides(pre, post, pre.period), (np.zeros(1, np.int32), np.empty(0, np.int32))
            seed = None if self._entry["seed"] is None else checks.seed("seed", self._entry["seed"])
            metadata, model_type = self._entry["metadata"], str(self._entry["model_type"])
            return ConnectionResult.between(
                *sides, *no_synapses, metadata=metadata, seed=seed, rows=range(0), model_type=model_type
            )

    def checked_offsets(self, offsets: np.ndarray, is_first: bool = True, is_last: bool = True) -> np.ndarray:
        total = self.targets.size
        start_fits = offsets[0] == 0 if is_first else offsets[0] >= 0
        end_fits = offsets[-1] == total if is_last else offsets[-1] <= total
        if not start_fits or not end_fits or np.any(offsets[1:] < offsets[:-1]):
            raise self.offsets.error(f"was altered: it does not rise from 0 to {total:,}")
        return offsets

    def checked_targets(self, targets: np.ndarray) -> np.ndarray:
        is_above = targets.size and targets.view(np.uint32).max() >= self.cols.stop
        if is_above or (targets.size and self.cols.start and targets.min() < self.cols.start):
            raise self.targets.error(f"was altered: it has a target outside {self.cols}")
        return targets

    def offsets_of(self, rows: range) -> np.ndarray:
        """Where the synapses of each of these sources start in the arrays, and where the last ones end."""
        first = rows.start - self.rows.start
        offsets = self.offsets.between(first, first + len(rows) + 1).astype(np.int64, copy=False)
        return self.checked_offsets(offsets, not first, rows.stop == self.rows.stop)

    def block(self, rows: range, offsets: np.ndarray) -> Block:
        """Read the synapses of some sources, given `offsets_of` them."""
        span = int(offsets[0]), int(offsets[-1])
        values: dict[str, Any] = {
            role: Values(array.between(*span) if array.shape else array.whole(), array.unit)
            for role, array in self.values.items()
        }
        return Block(rows, np.diff(offsets), self.checked_targets(self.targets.between(*span)), **values)


class Manifest:
    """The manifest of a whole network or of one shard. No array is read until it is asked for."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / MANIFEST
        self.arrays: dict[tuple[str, int, bool], ArrayFile] = {}
        with self.explained():
            data = self._data = self._read()
            if not ARRAYS.fullmatch(data["arrays"]) or (folder / data["arrays"]).is_symlink():
                raise ValueError(f"arrays must name a folder beside it, and no link, but is {data['arrays']!r}")
            self._folder = folder / data["arrays"]
            packs = data.get("packs", {}).items()
            self._packs = {name: SavedFile.pack(self._folder, name, nbytes) for name, nbytes in packs}
            self.shard, self.split = data["shard"], data.get("split", "sources")
            self.network_folder = folder if self.shard is None else folder.parent
            self._populations = {
                name: self.neurons(entry, f"population {name!r}") for name, entry in data["populations"].items()
            }
            synapses = {name: entry["synapses"] for name, entry in data["projections"].items()}
            self.parts = {name: Part(self, name, entry) for name, entry in synapses.items() if entry is not None}

    def _read(self) -> dict[str, Any]:
        if self.path.is_symlink() or not self.path.is_file() or self.path.stat().st_size > _MOST_BYTES:
            raise ValueError("it must be an ordinary file of at most 1 GiB, and no link")
        data = json.loads(self.path.read_bytes())
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise StorageError(f"{self.path} is not the manifest of a braincfg network.")
        if checks.count("version", data["version"], minimum=1) > VERSION:
            raise StorageError(
                f"{self.path.parent} was saved in format {data['version']} by a newer braincfg. This is braincfg "
                f"{__version__}, which reads formats up to {VERSION}. Upgrade braincfg to open it."
            )
        if data["checksum"] != _checksum_as_read(data):
            raise ValueError("it was altered, since its checksum does not match. Restore it, or build it again")
        return data

    @contextlib.contextmanager
    def explained(self) -> Iterator[None]:
        """Turn any error from reading the manifest's entries into a `StorageError` that names the file."""
        try:
            yield
        except StorageError:
            raise
        except OSError as error:
            raise StorageError(f"Cannot read {error.filename or self.path}: {error.strerror}.") from error
        except _CONTENT_ERRORS as error:
            problem = f"it lacks the entry {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise StorageError(f"The manifest {self.path} is damaged: {problem}.") from error

    def array(self, entry: Mapping[str, Any], title: str, kinds: str) -> ArrayFile:
        """Check an array's entry, and register the array for `damage`."""
        array = ArrayFile(self._folder, self._packs, entry, title, kinds)
        # In a pack, an empty array starts where the next one does.
        self.arrays.setdefault((entry["file"], array.offset, not array.size), array)
        return array

    def neurons(self, entry: Mapping[str, Any], owner: str) -> Callable[[], Neurons]:
        """Check the entry of a population or of a projection's side. Return a function that reads its `Neurons`."""
        size = checks.size("size", entry["size"])
        roles = [role for role in ("positions", "period") if role in entry]
        lengths = {role: self.array(entry[role], f"the {role} of {owner}", "f") for role in roles}
        labels = self.array(entry["labels"], f"the labels of {owner}", LABEL_KINDS) if "labels" in entry else None
        columns = {
            name: self.array(each, f"the attribute {name!r} of {owner}", "f" if "unit" in each else "biU")
            for name, each in entry.get("attributes", {}).items()
        }
        if any(array.shape != (checks.neurons(size),) for array in columns.values()):
            raise ValueError(f"the attributes of {owner} do not fit its size")

        def read() -> Neurons:
            places = {role: Values(array.whole(), array.unit).quantity for role, array in lengths.items()}
            attributes = {name: Values(array.whole(), array.unit or u.UNITLESS) for name, array in columns.items()}
            return Neurons(
                size, labels=None if labels is None else labels.whole(), attributes=Attributes(attributes), **places
            )

        return read

    def outline(self) -> Outline:
        data = self._data
        with self.explained():
            populations = {name: read() for name, read in self._populations.items()}
            ends = {
                name: Ends(entry["pre"], entry["post"], range(*entry["pre_range"]), range(*entry["post_range"]))
                for name, entry in data["projections"].items()
            }
            title = None if data["name"] is None else str(data["name"])
            seed = None if data["seed"] is None else checks.seed("seed", data["seed"])
            config = None if data["config"] is None else dict(data["config"])
            config = with_paths(config, lambda each: as_loaded(each, self.network_folder))
            outline = Outline(populations, ends, title, seed, config, dict(data["versions"]))
            for name, part in self.parts.items():
                outline.check_shape(name, part.shape)
        return outline

    def forget_outline(self) -> None:
        """Free what `outline` reads. Every shard of a set repeats it, with the whole config."""
        del self._data

    def damage(self, *, contents: bool = True) -> Iterator[tuple[str | None, StorageError]]:
        """Yield an error for each damaged array, with its projection's name, or None for those of the neurons.

        Without `contents`, only headers and lengths are read.
        """
        owners = {array: (name, part) for name, part in self.parts.items() for array in part.arrays}
        by_file = defaultdict(list)
        for array in self.arrays.values():
            by_file[array.file].append(array)

        def damage_of(arrays: list[ArrayFile]) -> list[tuple[str | None, StorageError]]:
            try:
                file = arrays[0].file.open(arrays[0].title)
            except StorageError as error:
                return [(name, error) for name in dict.fromkeys(owners.get(each, (None,))[0] for each in arrays)]
            found = []
            with file:
                for array in arrays if contents else ():
                    name, part = owners.get(array, (None, None))
                    try:
                        _check_contents(array, file, part)
                    except StorageError as error:
                        found.append((name, error))
            return found

        for found in (ordered_map if contents else map)(damage_of, list(by_file.values())):
            yield from found


def _check_contents(array: ArrayFile, file: BinaryIO, part: Part | None) -> None:
    piece = None
    for piece in array.checked_pieces(file):
        if part is not None and array is part.targets:
            part.checked_targets(piece)
    if part is not None and array is part.offsets:
        part.checked_offsets(piece if piece is not None and len(piece) == array.size else array.mapped())
