"""Composing a circuit with Hydra, from a shipped name or a file and overrides."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from hydra._internal.utils import create_config_search_path
from hydra.conf import HydraConf
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from braincfg.circuit.circuit import Circuit
from braincfg.circuit.config.calls import FREE_TEXT, call_advice
from braincfg.circuit.config.expansion import Expansion, is_file_name
from braincfg.circuit.config.loading import Loader, as_typed, borrowed_store
from braincfg.circuit.config.overrides import check_overrides, nearest_key
from braincfg.circuit.config.reading import FOLDER, read_circuit
from braincfg.circuit.config.targets import allowed_modules
from braincfg.core import shipped
from braincfg.core.errors import InvalidTypeError, InvalidValueError, suggest
from braincfg.core.types import PathLike


def compose(circuit: PathLike, overrides: Sequence[str] = (), *, allow: str | Sequence[str] = ()) -> Circuit:
    """Make the circuit that the ``braincfg`` command would build from the same arguments.

    It leaves Hydra's global state alone, so it works in a notebook and within a running Hydra app.

    Args:
        circuit: The name of a shipped circuit, or the path of a YAML file.
        overrides: Changes as on the command line, such as ``["circuit.n_scale=0.1", "seed=1"]``.
        allow: Your own modules, whose rules, initialisers and layouts the config may then name.

    Examples:
        >>> import braincfg
        >>> braincfg.compose("brunel", ["circuit.order=100", "seed=1"])
        Circuit('brunel', 500 neurons, 2 populations, 4 projections, seed 1)
    """
    if not isinstance(circuit, str | os.PathLike):
        raise InvalidTypeError(
            f"circuit must be a name or a path, but got {circuit!r:.80}. For a mapping, use Circuit.from_config."
        )
    is_list = isinstance(overrides, Sequence) and not isinstance(overrides, str)
    if not is_list or not all(isinstance(each, str) for each in overrides):
        raise InvalidTypeError(f"overrides must be a list such as ['seed=1'], but got {overrides!r:.80}.")
    is_file = not isinstance(circuit, str) or is_file_name(circuit)
    with plain_errors(), borrowed_store():
        option = register_file(Path(circuit)) if is_file else circuit
        spelt = [f"circuit={option}", *(each for override in overrides for each in respell(override))]
        # hydra.compose needs the one global Hydra, which a running app already holds.
        loader = Loader(create_config_search_path(str(shipped.CONF)))
        config = loader.load_configuration(shipped.PRIMARY, spelt, RunMode.RUN, from_shell=False)
    with plain_errors():
        return circuit_of(config, config.hydra, lambda: loader.before, allow=allow)


def circuit_of(
    config: DictConfig,
    hydra: DictConfig | HydraConf,
    before: Callable[[], Mapping[str, object]],
    *,
    allow: str | Sequence[str] = (),
    folder: Path | None = None,
) -> Circuit:
    """Make the circuit in the command's config, and check the overrides that Hydra's own node, `hydra`, records.

    `before` gives the config without the values that they set.
    """
    if config.get("circuit") is None:
        raise InvalidValueError(
            f"Name a circuit: a .yaml file, or circuit= one of {', '.join(shipped.options('circuit'))}."
        )
    expansion = Expansion.of_hydra(config, folder)
    overrides = OverridesParser.create().parse_overrides(as_typed(hydra.overrides.task))
    check_overrides(overrides, expansion, before, as_typed(hydra.overrides.hydra))
    return Circuit._from_flat(expansion.flat, config.seed, allowed_modules(allow) + allowed_modules(config.allow))


def register_file(path: Path) -> str:
    """Make a circuit file an option of the group ``circuit``, and return its name.

    Hydra never reads the file itself, since it would obey a ``defaults`` list or a ``@package`` line in it.
    """
    circuit = {"name": path.stem} | read_circuit(path)
    circuit[FOLDER] = str(path.absolute().parent).replace("${", r"\${")
    digest = hashlib.blake2b(os.fsencode(path.absolute()), digest_size=3).hexdigest()
    name = f"{re.sub(r'[^A-Za-z0-9_]+', '_', path.stem)}_{digest}_file"
    store = ConfigStore.instance()
    store.repo.get("circuit", {}).pop(f"{name}.yaml", None)  # Hydra 1.4 warns if a name is stored twice
    store.store(name=name, node=circuit, group="circuit", provider="braincfg")
    return name


def respell(override: str, *, sweep: bool = False) -> list[str]:
    """Rewrite an override as people type it, such as ``weight=1 nS``, into overrides in Hydra's grammar."""
    key, equals, value = override.partition("=")
    if not equals:
        return [override]
    if key.rpartition(".")[2].lstrip("+") not in FREE_TEXT and (advice := call_advice(value, key)):
        raise InvalidValueError(f"{key}: {advice}")
    parts = value.split(",") if sweep else [value]
    if key == "circuit" and any(map(is_file_name, parts)):
        return [f"circuit={','.join(register_file(Path(each)) if is_file_name(each) else each for each in parts)}"]
    if (group := key.lstrip("+")) in ("weight", "delay") and re.match(r"[-+]?\.?\d", value):
        return [f"{group}=constant", *respell(f"{group}.value={value}", sweep=sweep)]
    if not sweep and re.fullmatch(r"[-+]?\d+,\d+[^,]*", value) and key not in ("out", "from"):
        raise InvalidValueError(f"{override} has a comma. Write a decimal point or, for a sweep, add -m.")
    is_path = key in ("out", "from") and not re.match(r"['\"]|null$", value)
    if is_path or not _parses(override):
        quoted = ",".join("'" + re.sub(r"(\\*)('|$)", _escaped, each) + "'" for each in parts)
        if _parses(f"{key}={quoted}") and (is_path or not re.match(r"['\"\[{]|\w+\(", value)):
            return [f"{key}={quoted}"]
    return [override]


def _escaped(match: re.Match) -> str:
    return 2 * match[1] + ("\\'" if match[2] else "")


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([override])
    except HydraException:
        return False
    return True


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's errors into ours, with one short message."""
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise InvalidValueError(_explain(error)) from error


def _explain(error: Exception) -> str:
    cause = error.__cause__
    text = re.split(r"\n+(?:Config search path|See https|\s+full_key)", str(error) or str(cause))[0].strip()
    if missing := re.search(r"Could not find '(.+)/(.+)'", text):
        group, name = missing.groups()
        if group == "hydra/launcher" and name.startswith(("joblib", "submitit")):
            extra = "joblib" if name == "joblib" else "slurm"
            return f'This launcher comes with the extra braincfg[{extra}]. In your clone, run: pip install ".[{extra}]"'
        names = getattr(error, "options", None) or shipped.options(group)
        return f"{group}={name}: there is no such option.{suggest(name, names)} Choose from: {', '.join(names)}."
    if unknown := re.match(r"Could not override '(.+)'\.\nTo append to your config use (.*)", text):
        parent = getattr(cause, "parent_node", None)
        if isinstance(parent, DictConfig) and parent._get_parent() is None:  # adding a key here would change nothing
            advice = nearest_key(unknown[1], parent, unknown[2].partition("=")[2])
            return f"{unknown[1]}: the config has no such key.{advice}"
        near = suggest(getattr(cause, "key", ""), map(str, parent)) if isinstance(parent, DictConfig) else ""
        return f"{unknown[1]}: the config has no such key.{near} To add it, write {unknown[2]}"
    if override := getattr(error, "override", None):
        return f"Cannot read the argument {override!r}: {text}. Write key=value, with a key in ASCII and no spaces."
    if isinstance(error, OmegaConfBaseException) and error.full_key:
        return f"{error.full_key}: {text}"
    return f"{text}: {str(cause).splitlines()[0]}" if cause and text.startswith("Error merging") else text
