"""The paths of a config's input files. A saved network holds no absolute one, so that it can be shared and moved."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import Any

_FROM_FOLDER = "$NETWORK/"  # starts a path that is relative to the saved network's folder
_SCALARS = (str, int, float, type(None))
_FREE_TEXT = ("name", "description", "pre", "post", "population", "edges_of")


def with_paths(config: Any, change: Callable[[str], object], *, shipped_only: bool = False) -> Any:
    """A copy of the plain data `config`, in which `change` has replaced the path of each input file.

    With `shipped_only`, the arguments of a user's own class stay as they are.
    """
    if isinstance(config, list):
        holds_nodes = any(isinstance(each, Mapping | list) for each in config)
        return [with_paths(each, change, shipped_only=shipped_only) for each in config] if holds_nodes else config
    if not isinstance(config, (dict, Mapping)):
        return config
    if shipped_only and not str(config.get("_target_", "braincfg.")).startswith("braincfg."):
        return config
    copy = dict(config)
    for key, value in config.items():
        if not isinstance(value, _SCALARS):
            copy[key] = with_paths(value, change, shipped_only=shipped_only)
        elif isinstance(value, str) and key not in _FREE_TEXT and (key == "path" or _is_path(value)):
            copy[key] = change(value)
    return copy


def _is_path(text: str) -> bool:
    has_folder = "/" in text or os.sep in text
    return has_folder and (text.startswith(_FROM_FOLDER) or (os.path.isabs(text) and os.path.isfile(text)))


def as_saved(path: str, folder: Path) -> str:
    """`path` as the network in `folder` records it. One that is relative already stays as it is."""
    if not os.path.isabs(path):
        return path
    file = Path(os.path.realpath(path) if ".." in PurePath(path).parts else path)
    folder = Path(os.path.abspath(folder))
    shared = next((each for each in (folder, *folder.parents) if file.is_relative_to(each)), None)
    # A way that leads through the root, or into the home folder from above, would spell the absolute path out.
    if shared is not None and shared != shared.parent and shared not in Path(os.path.expanduser("~")).parents:
        return _FROM_FOLDER + PurePath(os.path.relpath(file, folder)).as_posix()
    here = Path.cwd()
    return file.relative_to(here).as_posix() if file.is_relative_to(here) and here != here.parent else file.name


def as_loaded(path: str, folder: Path) -> str:
    """The inverse of `as_saved`, for a network that is now in `folder`."""
    return os.path.abspath(folder / path.removeprefix(_FROM_FOLDER)) if path.startswith(_FROM_FOLDER) else path


def without_places(config: Any) -> Any:
    """`config` with a number for each distinct input file, so that it is the same wherever the files lie.

    Only braincfg's own classes are changed, since only their files' contents are in the network's digest of inputs.
    """
    numbers: dict[str, int] = {}
    return with_paths(config, lambda path: numbers.setdefault(path, len(numbers)), shipped_only=True)


def is_missing(path: str) -> bool:
    return not os.path.exists(os.path.expanduser(path))


def looked_up(path: str, folder: Path | None) -> str:
    """`path` if it exists, or else its longest end that exists here, or in or beside the network's `folder`."""
    if not is_missing(path):
        return path
    parts, starts = PurePath(path).parts, [Path.cwd(), *([] if folder is None else [folder, folder.parent])]
    candidates = (start.joinpath(*parts[cut:]) for cut in range(len(parts)) for start in starts)
    return str(next(filter(os.path.exists, candidates), path))
