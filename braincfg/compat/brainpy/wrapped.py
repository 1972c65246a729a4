"""The base of the built-in connectors, each of which stands for the rule of its name."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from braincfg.compat.brainpy import custom
from braincfg.compat.brainpy.base import TwoEndConnector
from braincfg.compat.brainpy.errors import connector_errors
from braincfg.compat.brainpy.structures import Structure, Structures
from braincfg.conn import Connectivity
from braincfg.core import checks
from braincfg.core.spec import show
from braincfg.core.types import Seed

_OPTIONS = ("pre", "post", "seed", "weight", "delay")


class RuleConnector(TwoEndConnector):
    """A connector that stands for a rule, which a subclass names with the class keyword ``rule``.

    Its attributes are the rule's arguments, and setting one makes the rule anew.
    """

    seed: Seed | None = None
    _rule_class: ClassVar[type[Connectivity]]
    _rule_names: ClassVar[dict[str, str]] = {}  # from an attribute to the rule's argument, where their names differ
    _parameters: tuple[str, ...] = ()

    def __init_subclass__(cls, rule: type[Connectivity] | None = None, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if rule is not None:
            cls._rule_class = rule

    @connector_errors()
    def _set_up(self, options: dict[str, Any], seed: Seed | None = None, **parameters: object) -> None:
        """Check and store the `options` that all connectors share, and the `parameters` of the rule."""
        for name in options:
            checks.choice(f"A keyword of {type(self).__name__}", name, [*parameters, *_OPTIONS])
        self.seed = options.pop("seed", seed)
        super().__init__(**options)
        self._parameters = tuple(parameters)
        vars(self).update(parameters)
        rule = self._rule
        if self.pre_size and self.post_size and not self._is_customised:
            rule.open(self.pre_size, self.post_size)

    @cached_property
    @connector_errors()
    def _rule(self) -> Connectivity:
        arguments = {self._rule_names.get(name, name): getattr(self, name) for name in self._parameters}
        return self._rule_class(**arguments, seed=self.seed, **self._given_values)

    @cached_property
    def rng(self) -> np.random.RandomState:
        """A generator for a subclass's own draws. The built-in connectors do not use it."""
        return np.random.RandomState(self._rule.seed % 2**32)

    @property
    def _is_customised(self) -> bool:
        """Whether a user's subclass has a ``build_*`` method, which then gives the edges in place of the rule."""
        return custom.own_builder(type(self)) is not None

    def _is_parameter(self, name: str) -> bool:
        return super()._is_parameter(name) if self._is_customised else name in (*self._parameters, "seed")

    def __setattr__(self, name: str, value: object) -> None:
        if name in (*self._parameters, "seed"):
            vars(self).pop("_rule", None)
        super().__setattr__(name, value)

    def _check_sizes(self, pre_size: tuple[int, ...], post_size: tuple[int, ...]) -> None:
        if not self._is_customised:
            self._rule.open(pre_size, post_size)
        super()._check_sizes(pre_size, post_size)

    def _rule_to_draw(self) -> Connectivity:
        return super()._rule_to_draw() if self._is_customised else self._rule

    def as_rule(self) -> Connectivity:
        return super().as_rule() if self._is_customised else self._rule

    @connector_errors()
    def _built(self, name: str) -> Structure:
        """A structure of the built-in rule, which a subclass's builder may start from."""
        if not self._is_customised:
            return self.require(name)
        return Structures(self._rule.replace(weight=None, delay=None), *self._sizes()).require((name,))

    def build_csr(self) -> Structure:
        """The rule's synapses as (indices, indptr)."""
        return self._built("csr")

    def build_coo(self, isOptimized: bool = True) -> Structure:
        """The rule's synapses as (pre_ids, post_ids). `isOptimized` picks BrainPy's code, and has no effect here."""
        return self._built("coo")

    def build_mat(self, isOptimized: bool = True) -> Structure:
        """The rule's synapses as a (pre, post) matrix. `isOptimized` picks BrainPy's code, and has no effect here."""
        return self._built("conn_mat")

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in self._parameters}
        shown |= {name: value for name, value in {"seed": self.seed, **self._given_values}.items() if value is not None}
        arguments = ", ".join(f"{name}={show(value)}" for name, value in shown.items())
        return f"{type(self).__name__}({arguments})" if arguments else type(self).__name__
