"""Verifying a whole network: its files, its outline, and each projection in turn."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import brainunit as u
import jax
import numpy as np

from braincfg.circuit.circuit import Circuit
from braincfg.circuit.selection import as_rule_saw
from braincfg.circuit.verify.partial import Declared, declared_by, initialiser_of
from braincfg.circuit.verify.projection import ROLES, Survey, first_difference
from braincfg.circuit.verify.promises import with_promises
from braincfg.circuit.verify.result import Check, Verification
from braincfg.conn.engine.build import Build
from braincfg.core import checks
from braincfg.core.attributes import Attributes
from braincfg.core.block import Block
from braincfg.core.display import counted
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, StorageError, UnitError
from braincfg.core.types import PathLike, Quantity
from braincfg.core.units import Values, are_alike, as_values
from braincfg.kernels.dispatch import many_calls
from braincfg.store import Network
from braincfg.store.manifest import Manifest
from braincfg.store.outline import MANY_PROJECTIONS, current_versions
from braincfg.store.reader import SavedNetwork, find_manifests

Reader = Callable[[str, Network, Build | None], Iterable[Block]]  # of a name, and what `as_rule_saw` gives

_ALWAYS_REDRAWN = 1 << 21  # synapses
_MOST_HELD = 1 << 16  # synapses of a projection that are read once, and kept to compare with those drawn again
_ONLY_REDRAWN = "the rule states no law to test, but each synapse is the one that its seed gives"
_NOT_REDRAWN = "only the laws were tested; the option redraw draws it again from its seed and compares"


def verify(
    network: Network | PathLike,
    circuit: Circuit | None = None,
    *,
    false_alarm: float = 1e-6,
    redraw: bool | None = None,
    allow: str | Sequence[str] = (),
) -> Verification:
    """Check a network's files, counts, degrees, pair frequencies, weights and delays against its circuit.

    Each projection is compared with its rule's law: exactly where the law is exact, and otherwise by statistical
    tests. These cannot see one changed synapse, but `redraw` can. The network is read block by block, so the memory
    needed grows only with the neurons.

    The outcome is true if no check failed. Its ``failures`` name each projection and property that is wrong, and
    its ``unchecked`` say what could not be checked.

    Args:
        network: A network, or the folder of a saved one.
        circuit: The circuit to compare it with. By default, that of the network's own config.
        false_alarm: The highest acceptable probability that any check fails on a correct network.
        redraw: Whether to draw each projection again from its seed and compare every synapse. By default that is
            done for projections of up to two million synapses, and for those that the law cannot check fully.
        allow: Your own modules, whose rules, initialisers and layouts the saved config may name.

    Examples:
        >>> import braincfg
        >>> network = braincfg.compose("brunel", ["circuit.order=10"]).build()
        >>> bool(braincfg.verify(network))
        True
        >>> other = braincfg.compose("brunel", ["circuit.order=10", "circuit.g=4"])
        >>> sorted({check.projection for check in braincfg.verify(network, other).failures})
        ['I_to_E', 'I_to_I']
    """
    return examine(network, circuit, false_alarm, redraw, allow)[0]


def examine(
    network: Network | PathLike,
    circuit: Circuit | None,
    false_alarm: float,
    redraw: bool | None,
    allow: str | Sequence[str],
    *,
    lenient: bool = False,
    read: Reader = lambda name, seen, build: seen.blocks(name),
) -> tuple[Verification, Declared]:
    """Do the work of `verify`, and also return what it compared the network with.

    If `lenient`, a config that cannot be read is reported as unchecked instead of raising an error. A caller
    that also needs the synapses can `read` each projection's blocks itself and pass them on, so they are read once.
    """
    if not 0 < checks.probability("false_alarm", false_alarm) < 1:
        raise InvalidValueError(f"false_alarm must lie strictly between 0 and 1, but got {false_alarm!r}.")
    if circuit is not None and not isinstance(circuit, Circuit):
        raise InvalidTypeError(f"circuit must be a Circuit, but got {circuit!r:.80}.")
    redraw = None if redraw is None else checks.flag("redraw", redraw)
    if not isinstance(network, Network | str | os.PathLike):
        raise InvalidTypeError(f"verify takes a Network or its folder, but got {network!r:.80}.")
    manifests = getattr(network, "manifests", []) if isinstance(network, Network) else find_manifests(network)
    found = _checksums(manifests)
    damaged = {check.projection for check in found if check.status == "failed"}
    if None in damaged:
        found.append(Check(None, "the rest", "unchecked", "its positions, labels or attributes are damaged"))
        return Verification(found, false_alarm), Declared(None)
    network = network if isinstance(network, Network) else SavedNetwork(manifests)
    with (
        jax.enable_x64(network.outline.versions.get("float") == "float64"),
        many_calls(len(network) > MANY_PROJECTIONS),
    ):
        obstacle = "it was saved without a config; pass its circuit"
        declared = Declared(circuit)
        try:
            declared = declared if circuit else declared_by(network, allow)
        except BraincfgError as error:
            # Format 1 may hold positions in degrees as plain radians, beside a rule in degrees, which is refused now.
            if not lenient and not isinstance(error, UnitError):
                raise
            obstacle = f"its config cannot be read here. {error}"
        if declared.circuit is None:
            found.append(Check(None, "the rules", "unchecked", obstacle))
        else:
            found += _outline(network, declared.circuit, declared)
        other_rounding = _other_rounding(network)
        for name in network:
            if name in damaged:
                found.append(Check(name, "the rest", "unchecked", "its arrays are damaged"))
            else:
                build, gaps = build_of(network, declared.circuit, name), declared.projections.get(name, {})
                found += _projection(network, name, build, redraw, gaps, read, other_rounding)
    return Verification(found, false_alarm), declared


def build_of(network: Network, circuit: Circuit | None, name: str) -> Build | None:
    """The build of the projection `name`, if `circuit` has one of that name and of the network's shape."""
    if circuit is None or name not in circuit.projections:
        return None
    build = circuit.open(name)
    return build if (build.frame.n_pre, build.frame.n_post) == network.outline.ends[name].shape else None


def _checksums(manifests: Sequence[Manifest]) -> list[Check]:
    damage = [(name, error) for manifest in manifests for name, error in manifest.damage()]
    if damage or not manifests:
        return [Check(name, "checksum", "failed", str(error)) for name, error in damage]
    arrays = sum(len(manifest.arrays) for manifest in manifests)
    return [Check(None, "checksum", "passed", f"{counted(arrays, 'array')} intact")]


def _same_lengths(found: Quantity | None, wanted: Quantity | None) -> bool:
    if found is None or wanted is None:
        return found is wanted
    ours, theirs = as_values("positions", found), as_values("positions", wanted)
    if ours.unit.dim != theirs.unit.dim or np.shape(ours.data) != np.shape(theirs.data):
        return False
    if ours.unit.is_unitless:  # earlier releases saved angles as plain radians
        ours = Values(ours.data, u.radian)
    return np.allclose(ours.to(theirs.unit), theirs.data, 1e-6, 1e-6 * np.abs(theirs.data).max(initial=0))


def _other_attribute(found: Attributes, wanted: Attributes) -> str | None:
    """The first attribute that differs. Real numbers may differ in their last digits, as between processors."""
    for name in dict.fromkeys([*wanted, *found]):
        ours, theirs = found.columns.get(name), wanted.columns.get(name)
        if ours is None or theirs is None or ours.data.dtype.kind != theirs.data.dtype.kind:
            return name
        if ours.data.dtype.kind != "f":
            is_same = np.array_equal(ours.data, theirs.data)
        else:
            slack = 1e-12 * np.abs(theirs.data).max(initial=0, where=np.isfinite(theirs.data))
            is_same = are_alike(ours.unit, theirs.unit) and np.allclose(
                ours.to(theirs.unit), theirs.data, 1e-9, slack, True
            )
        if not is_same:
            return name
    return None


def _outline(network: Network, circuit: Circuit, declared: Declared) -> Iterator[Check]:
    """Check the populations, and which of them each projection joins."""
    found, wanted, problems = network.outline, circuit.outline(), []
    for name in dict.fromkeys([*wanted.populations, *found.populations]):
        ours, theirs = found.populations.get(name), wanted.populations.get(name)
        if ours is None or theirs is None:
            problems.append(f"{name} is {'missing' if ours is None else 'not declared'}")
        elif ours.size != theirs.size:
            problems.append(f"{name} has size {ours.size}, {theirs.size} declared")
        elif not _same_lengths(ours.positions, theirs.positions):
            problems.append(f"{name} has other positions than declared")
        elif (attribute := _other_attribute(ours.attributes, theirs.attributes)) is not None:
            problems.append(f"{name} has another attribute {attribute!r} than declared")
    detail = "; ".join(problems) or f"{counted(network.n_neurons, 'neuron')} as declared"
    yield Check(None, "populations", "failed" if problems else "passed", detail)
    for name, why in declared.positions.items():
        yield Check(
            None, f"the {'neurons' if found.populations[name].attributes else 'positions'} in {name}", "unchecked", why
        )
    for name in dict.fromkeys([*wanted.ends, *found.ends, *declared.projections]):
        if name in found.ends and "rule" in declared.projections.get(name, {}):
            continue
        if name not in found.ends or name not in wanted.ends:
            yield Check(name, "presence", "failed", "it is not declared" if name in found.ends else "it is missing")
        elif found.ends[name] != wanted.ends[name]:
            detail = f"{' to '.join(found.sides(name))} found, {' to '.join(wanted.sides(name))} declared"
            yield Check(name, "ends", "failed", detail)
        elif (stated := circuit.projections[name].receptor) is not None:
            if (own := network.head(name).receptor) is None:  # as in any network of an earlier release
                yield Check(name, "receptor", "unchecked", f"it states none, and {stated} is declared")
            elif own != stated:
                yield Check(name, "receptor", "failed", f"{own} found, {stated} declared")


def _projection(
    network: Network,
    name: str,
    build: Build | None,
    redraw: bool | None,
    gaps: Mapping[str, str],
    read: Reader,
    other_rounding: str | None,
) -> list[Check]:
    """Check one projection. `gaps` says why its ``"rule"``, ``"weight"`` or ``"delay"`` is not known."""
    whole, (network, build) = network, as_rule_saw(network, build)
    try:
        blocks = read(name, network, build)
        held = list(blocks) if whole.n_synapses(name) <= _MOST_HELD else None
        shape = whole.outline.ends[name].shape if network is whole else network.head(name).shape
        survey = Survey(name, shape, held or blocks, build)
    except StorageError as error:
        return [Check(name, "checksum", "failed", str(error))]
    found = list(survey.form())
    if network is not whole:
        strays = whole.n_synapses(name) - survey.synapses
        found.append(
            Check(name, "selection", "failed" if strays else "passed", f"{counted(strays, 'synapse')} outside it")
        )
    if "rule" in gaps:
        for role in survey.samples:
            initialiser = None if role in gaps else initialiser_of(network, name, role)
            check = survey.values_against(role, initialiser)
            found.append(replace(check, detail=gaps.get(role, gaps["rule"])) if initialiser is None else check)
        return [*found, Check(name, "the rule", "unchecked", gaps["rule"])]
    if build is None:
        return found
    roles = [role for role in ROLES if role not in gaps]
    found = with_promises(name, [*found, *survey.against(build, roles)], build, network.blocks(name), roles)
    if redraw is None:
        # If all degrees are fixed, as in a lattice, checking them says nothing about which pairs connect.
        has_fixed_degrees = all(law is not None and law.is_fixed for law in (build.law.out_degree, build.law.in_degree))
        has_unchecked = bool(build.law.promises) or any(check.status == "unchecked" for check in found)
        redraw = has_fixed_degrees or has_unchecked or (build.expected or 0) <= _ALWAYS_REDRAWN
    if obstacle := other_rounding if redraw else _NOT_REDRAWN:
        last = Check(name, "each synapse", "unchecked", obstacle)
    else:
        difference = first_difference(iter(held or network.blocks(name)), build.blocks(), roles)
        last = Check(name, "each synapse", "failed" if difference else "passed", difference or "as drawn from its seed")
    if last.status == "passed":
        found = [replace(each, detail=_ONLY_REDRAWN) if each.status == "unchecked" else each for each in found]
    if gaps and last.status == "passed":
        last = replace(last, detail=f"{last.detail}, but for its {' and '.join(gaps)}")
    return [*found, last, *(Check(name, f"{role}s", "unchecked", why) for role, why in gaps.items())]


def _other_rounding(network: Network) -> str | None:
    """Why this process may not draw the network's values bit for bit."""
    here, there = current_versions(), network.outline.versions
    for key in ("braincfg", "jax", "device"):
        if there.get(key) != here[key]:
            return f"it was built with {key} {there.get(key)}, and {here[key]} may round differently"
    return None
