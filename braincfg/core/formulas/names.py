"""Formulas of a neuron and of a pair: the names that they see, and how they are worked out."""

from __future__ import annotations

import ast
import contextlib
import functools
import keyword
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError, suggest
from braincfg.core.formulas.arrays import Varying, as_number
from braincfg.core.formulas.interpreter import CONSTANTS, Interpreter, parse
from braincfg.core.formulas.scalars import FormulaError, is_number
from braincfg.core.neurons import Neurons, space_between
from braincfg.core.space import Space
from braincfg.core.spec import specs_within, to_plain
from braincfg.core.types import QuantityLike
from braincfg.core.units import Values, as_values, format_unit
from braincfg.kernels.terms import POST, PRE, Term, applied, constant, evaluator

_AXES = ("x", "y", "z")
_GEOMETRY = ("distance", "dx", "dy", "dz")
_SIDES = ("pre", "post")


def _tree(text: str) -> ast.expr:
    text = text.strip().removeprefix("=").strip()
    return ast.Constant(text) if is_number(text) else parse(text)[0]


def _parts(text: str) -> tuple[set[str], set[str]]:
    """The names that stand alone in a formula, and which of ``pre`` and ``post`` it reads attributes of."""
    try:
        nodes = list(ast.walk(_tree(text)))
    except FormulaError:  # reported where the formula is worked out
        return set(), set()
    owners = [each.value for each in nodes if isinstance(each, ast.Attribute | ast.Subscript)]
    sides = [each for each in owners if isinstance(each, ast.Name) and each.id in _SIDES]
    taken = [*sides, *(each.func for each in nodes if isinstance(each, ast.Call))]
    alone = {each.id for each in nodes if isinstance(each, ast.Name) and each not in taken}
    return alone, {each.id for each in sides}


def free_names(text: str) -> set[str]:
    """The names in a formula that are neither functions nor the ``pre`` and ``post`` of an attribute."""
    return _parts(text)[0]


def is_of_pair(text: str, is_parameter: Callable[[str], bool]) -> bool:
    """Whether a formula reads anything of a pair, and not only parameters."""
    names, sides = _parts(text)
    return not all(map(is_parameter, names.intersection(_GEOMETRY) | sides))


@contextlib.contextmanager
def _blaming(name: str, text: str) -> Iterator[None]:
    try:
        yield
    except FormulaError as error:
        kind = UnitError if isinstance(error.__context__, UnitError) else InvalidValueError
        raise kind(f"{name}: cannot work out {text!r:.120}: {error}") from None
    except RecursionError:
        raise InvalidValueError(f"{name}: {text!r:.120} is nested too deeply.") from None


def _normalised(names: Mapping[str, Any]) -> dict[str, Any]:
    """Python's parser normalises names, which turns the micro sign into a Greek mu."""
    return {unicodedata.normalize("NFKC", name): value for name, value in names.items()} | dict(names)


def spelt(name: str) -> str:
    """An attribute's name as a formula can write it: ``cell type`` is ``cell_type``, and ``class`` is ``class_``."""
    return unicodedata.normalize("NFKC", re.sub(r"\W+", "_", name)) + "_" * keyword.iskeyword(name)


def _columns(neurons: Neurons) -> dict[str, Callable[[], Values]]:
    """What a formula can read of each neuron. An attribute hides the index or a coordinate of its name."""
    columns: dict[str, Callable[[], Values]] = {"index": lambda: Values(np.arange(neurons.n_neurons))}
    if neurons.positions is not None:
        points = as_values("positions", neurons.positions)
        for axis, name in enumerate(_AXES[: points.data.shape[1]]):
            columns[name] = functools.partial(points.take, (slice(None), axis))
    if neurons.labels is not None:
        columns["label"] = lambda: Values(_comparable(np.asarray(neurons.labels)))
    own = {name: functools.partial(Values, *each) for name, each in neurons.attributes.columns.items()}
    return columns | {spelt(name): each for name, each in own.items()} | own


def _comparable(labels: np.ndarray) -> np.ndarray:
    return labels if labels.dtype.kind == "U" else labels.astype(np.int64)


def _varying(column: Values, side: int) -> Varying:
    return Varying(Term(np.ascontiguousarray(column.data), side), column.unit)


def _look_up(
    name: str, own: Mapping[str, Callable[[], object]], parameters: Mapping[str, object], whose: str
) -> object:
    if name in own and name in parameters:
        raise FormulaError(f"{name!r} is both a parameter and a value of {whose}. Rename the parameter.")
    if name in own:
        return own[name]()
    if name not in parameters and name not in CONSTANTS:
        raise FormulaError(
            f"{name!r} is neither a parameter nor a value of {whose}.{suggest(name, [*own, *parameters])} "
            f"The formula can use: {', '.join([*own, *parameters]):.300}."
        )
    return parameters[name] if name in parameters else CONSTANTS[name]


def for_each_neuron(
    text: str, neurons: Neurons, parameters: Mapping[str, object] | None = None, name: str = "The formula"
) -> Values:
    """Work out a formula such as ``index // 100`` or ``kind == 'I' and x < '1 mm'`` for each of `neurons`.

    It sees ``index``, the coordinates ``x``, ``y`` and ``z``, ``label``, the attributes and `parameters`. The answer
    has one whole number, real number, boolean or piece of text for each neuron, and a unit. `name` starts any error.
    """
    columns, read = _columns(neurons), list[np.ndarray]()

    def column(key: str) -> Varying:
        found = _varying(columns[key](), PRE)
        read.append(found.term.data)
        return found

    own = {key: functools.partial(column, key) for key in columns}
    look_up = functools.partial(_look_up, own=own, parameters=_normalised(parameters or {}), whose="these neurons")
    with _blaming(name, text):
        found = Interpreter(look_up, raises_units=True).compute(_tree(text))
        if not isinstance(found, Varying):
            found = Varying(constant(found)) if isinstance(found, str) and not is_number(found) else as_number(found)
        data = np.broadcast_to(found.term.data, neurons.n_neurons)
        if data.dtype.kind == "f":  # a missing value may stay missing
            is_wrong = ~np.isfinite(data) & np.all([np.isfinite(each) for each in read if each.dtype.kind == "f"], 0)
            if is_wrong.any():
                raise FormulaError(f"it gives {data[is_wrong][0]} for neuron {is_wrong.argmax()}.")
    return Values(data.copy(), found.unit)


class HasFormula:
    """A rule or an initialiser that is a formula of the pair."""

    _formula: PairFormula


def reads_labels(rule: object) -> bool:
    """Whether any formula within `rule` reads ``pre.label`` or ``post.label``."""
    trees = (_tree(each._formula.text) for each in specs_within(rule) if isinstance(each, HasFormula))
    return any(isinstance(node, ast.Attribute) and node.attr == "label" for tree in trees for node in ast.walk(tree))


class PairFormula:
    """A formula of a pair of neurons, with the values of its parameters. `name` is the argument to blame."""

    def __init__(self, name: str, given: QuantityLike, parameters: Mapping[str, object] | None) -> None:
        self.name = name
        text = to_plain(name, given) if isinstance(given, str | u.Quantity | np.generic | int | float) else None
        if isinstance(given, bool) or not isinstance(text, str | int | float):
            raise InvalidTypeError(f"{name} must be a formula as text, or one number, but got {given!r:.80}.")
        if not isinstance(parameters, Mapping | None) or not all(isinstance(key, str) for key in parameters or ()):
            raise InvalidTypeError(f"parameters must map names to values, but got {parameters!r:.80}.")
        self.text, self._parameters = str(text), _normalised(to_plain("parameters", parameters or {}))
        with _blaming(name, self.text):
            _tree(self.text)

    def between(self, pre: Neurons, post: Neurons) -> Varying:
        """The formula's number for each pair of these neurons. Names and units are checked, but no pair is."""
        space = space_between(pre, post)
        own = {name: functools.partial(_geometry, name, space) for name in _GEOMETRY}
        columns = _columns(pre), _columns(post)
        sides = {name: functools.partial(_attribute, side, columns[side]) for side, name in enumerate(_SIDES)}
        for side, name in enumerate(_SIDES):  # so that theta gets the suggestion pre.theta
            own |= {f"{name}.{key}": functools.partial(sides[name], key) for key in columns[side]}
        look_up = functools.partial(_look_up, own=own, parameters=self._parameters, whose="a pair")
        with _blaming(self.name, self.text):
            found = as_number(Interpreter(look_up, _SIDES, sides, raises_units=True).compute(_tree(self.text)))
            return Varying(found.to(found.unit), found.unit)

    def require(
        self, holds: np.ndarray, wanted: str, values: np.ndarray, sides: tuple[Neurons, Neurons], *pairs: np.ndarray
    ) -> None:
        """Refuse the first of `pairs` for which `holds` is false, and say what the formula read of it."""
        if holds.all():
            return
        place = int(holds.argmin())
        source, target = (each[place : place + 1] for each in pairs)
        nodes = [each for each in ast.walk(_tree(self.text)) if isinstance(each, ast.Attribute | ast.Name)]
        read = []
        for name in dict.fromkeys(map(ast.unparse, nodes)):
            side, _, key = name.partition(".")
            if name in _GEOMETRY:
                found = _geometry(name, space_between(*sides))
                read.append((name, Values(evaluator(found.term)(source, target), found.unit)))
            elif side in _SIDES and key not in ("", "index"):
                read.append((name, _columns(sides[side == "post"])[key]().take(target if side == "post" else source)))
        listed = ", ".join(f"{name} = {_shown(value)}" for name, value in read)
        raise InvalidValueError(
            f"{self.name} must {wanted}, but {self.text!r:.120} gives {values[place]:.10g} for source {source[0]} and "
            f"target {target[0]}{f', where {listed}' if listed else ''}."
        )


def _shown(value: Values) -> str:
    entry = value.data.item()
    text = f"{entry:.6g}" if isinstance(entry, float) else repr(entry)
    return text if value.unit.is_unitless else f"{text} {format_unit(value.unit)}"


def _attribute(side: int, columns: Mapping[str, Callable[[], Values]], name: str) -> Varying:
    if name not in columns:
        raise FormulaError(
            f"the {('sources', 'targets')[side]} have no attribute {name!r}.{suggest(name, columns)} They have: "
            f"{', '.join(columns):.300}. Give others as {_SIDES[side]}_attributes or, in a circuit, as the "
            "population's attributes."
        )
    return _varying(columns[name](), side)


def distance_term(space: Space) -> Term:
    """What ``distance`` stands for in a formula."""
    return _geometry("distance", space).term


def _geometry(name: str, space: Space) -> Varying:
    """The distance within each pair or the step along one axis, with the same rounding as in `Space`."""
    try:
        pre, post = space.require(name)
    except InvalidValueError as error:
        raise FormulaError(str(error)) from None

    def step(axis: int) -> Term:
        ends = Term(np.ascontiguousarray(post[:, axis]), POST), Term(np.ascontiguousarray(pre[:, axis]), PRE)
        wraps = space.period is not None and np.isfinite(space.period[axis])
        straight = applied("subtract", *ends)
        return applied("wrap", straight, constant(space.period[axis])) if wraps else straight  # type: ignore[index]

    if name == "distance":
        squares = (applied("square", step(axis)) for axis in range(pre.shape[1]))
        return Varying(applied("sqrt", functools.reduce(functools.partial(applied, "add"), squares)), space.unit)
    if (axis := _AXES.index(name[1])) >= pre.shape[1]:
        raise FormulaError(f"{name} needs positions with {axis + 1} axes, but these have {pre.shape[1]}.")
    return Varying(step(axis), space.unit)
