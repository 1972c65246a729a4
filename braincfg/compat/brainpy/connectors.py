"""BrainPy's built-in connectors, with its names and its order of arguments.

Each also takes the keywords ``pre``, ``post``, ``seed``, ``weight`` and ``delay``.
"""

from __future__ import annotations

from typing import Any, ClassVar

from braincfg import conn
from braincfg.compat.brainpy.base import OneEndConnector
from braincfg.compat.brainpy.wrapped import RuleConnector
from braincfg.core.errors import InvalidTypeError


class One2One(RuleConnector):
    """Source i to target i. See `braincfg.conn.One2One`."""

    _rule_class = conn.One2One

    def __init__(self, pre: Any = None, post: Any = None, **options: Any) -> None:
        self._set_up(options | {"pre": pre, "post": post})


class All2All(RuleConnector):
    """Every pair. See `braincfg.conn.All2All`."""

    _rule_class = conn.All2All

    def __init__(self, pre: Any = None, post: Any = None, *, include_self: bool = True, **options: Any) -> None:
        self._set_up(options | {"pre": pre, "post": post}, include_self=include_self)


class GridFour(RuleConnector, OneEndConnector):
    """The four neighbours on a grid. See `braincfg.conn.GridFour`."""

    _rule_class = conn.GridFour

    def __init__(self, include_self: bool = False, periodic_boundary: bool = False, **options: Any) -> None:
        self._set_up(options, include_self=include_self, periodic_boundary=periodic_boundary)


class GridN(RuleConnector, OneEndConnector):
    """The square of neighbours within `N` steps on a grid. See `braincfg.conn.GridN`."""

    _rule_class = conn.GridN

    def __init__(self, N: int = 1, include_self: bool = False, periodic_boundary: bool = False, **options: Any) -> None:
        self._set_up(options, N=N, include_self=include_self, periodic_boundary=periodic_boundary)


class GridEight(GridN):
    """The eight neighbours on a grid: `GridN` with ``N=1``."""

    def __init__(self, include_self: bool = False, periodic_boundary: bool = False, **options: Any) -> None:
        super().__init__(1, include_self, periodic_boundary, **options)


class FixedProb(RuleConnector):
    """Each pair with a fixed probability. See `braincfg.conn.FixedProb`."""

    _rule_class = conn.FixedProb

    def __init__(
        self,
        prob: float,
        pre_ratio: float = 1.0,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        self._set_up(
            options | {"seed": seed},
            prob=prob,
            pre_ratio=pre_ratio,
            include_self=include_self,
            allow_multi_conn=allow_multi_conn,
        )


class FixedPreNum(RuleConnector):
    """A fixed in-degree. See `braincfg.conn.FixedPreNum`."""

    _rule_class = conn.FixedPreNum

    def __init__(
        self,
        num: int | float,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        self._set_up(options | {"seed": seed}, num=num, include_self=include_self, allow_multi_conn=allow_multi_conn)


class FixedPostNum(RuleConnector):
    """A fixed out-degree. See `braincfg.conn.FixedPostNum`."""

    _rule_class = conn.FixedPostNum

    def __init__(
        self,
        num: int | float,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        self._set_up(options | {"seed": seed}, num=num, include_self=include_self, allow_multi_conn=allow_multi_conn)


class FixedTotalNum(RuleConnector):
    """A fixed number of synapses. See `braincfg.conn.FixedTotalNum`."""

    _rule_class = conn.FixedTotalNum

    def __init__(
        self, num: int | float, allow_multi_conn: bool = False, seed: int | None = None, **options: Any
    ) -> None:
        self._set_up(options | {"seed": seed}, num=num, allow_multi_conn=allow_multi_conn)


class GaussianProb(RuleConnector, OneEndConnector):
    """A probability that is Gaussian in the distance. See `braincfg.conn.GaussianProb`."""

    _rule_class = conn.GaussianProb

    def __init__(
        self,
        sigma: Any,
        encoding_values: Any = None,
        normalize: bool = True,
        include_self: bool = True,
        periodic_boundary: bool = False,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        self._set_up(
            options | {"seed": seed},
            sigma=sigma,
            encoding_values=encoding_values,
            normalize=normalize,
            include_self=include_self,
            periodic_boundary=periodic_boundary,
        )


class ProbDist(RuleConnector):
    """A fixed probability within a distance. See `braincfg.conn.ProbDist`."""

    _rule_class = conn.ProbDist

    def __init__(
        self,
        dist: Any = 1,
        prob: float = 1.0,
        pre_ratio: float = 1.0,
        seed: int | None = None,
        include_self: bool = True,
        **options: Any,
    ) -> None:
        self._set_up(options | {"seed": seed}, dist=dist, prob=prob, pre_ratio=pre_ratio, include_self=include_self)


class SmallWorld(RuleConnector):
    """The Watts-Strogatz model. See `braincfg.conn.SmallWorld`."""

    _rule_class = conn.SmallWorld

    def __init__(
        self,
        num_neighbor: int,
        prob: float,
        directed: bool = False,
        include_self: bool = False,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        self._set_up(
            options | {"seed": seed}, num_neighbor=num_neighbor, prob=prob, directed=directed, include_self=include_self
        )


class ScaleFreeBA(RuleConnector):
    """The Barabási-Albert model. See `braincfg.conn.ScaleFreeBA`."""

    _rule_class = conn.ScaleFreeBA

    def __init__(self, m: int, directed: bool = False, seed: int | None = None, **options: Any) -> None:
        self._set_up(options | {"seed": seed}, m=m, directed=directed)


class ScaleFreeBADual(RuleConnector):
    """The dual Barabási-Albert model. See `braincfg.conn.ScaleFreeBADual`."""

    _rule_class = conn.ScaleFreeBADual

    def __init__(
        self, m1: int, m2: int, p: float, directed: bool = False, seed: int | None = None, **options: Any
    ) -> None:
        self._set_up(options | {"seed": seed}, m1=m1, m2=m2, p=p, directed=directed)


class PowerLaw(RuleConnector):
    """The Holme-Kim model. See `braincfg.conn.PowerLaw`."""

    _rule_class = conn.PowerLaw

    def __init__(self, m: int, p: float, directed: bool = False, seed: int | None = None, **options: Any) -> None:
        self._set_up(options | {"seed": seed}, m=m, p=p, directed=directed)


class _Listed(RuleConnector):
    """A connector that holds its edges. It needs no call where they tell both sizes."""

    def _set_up(self, options: dict[str, Any], **parameters: Any) -> None:
        super()._set_up(options, **parameters)
        rule: Any = self._rule
        for side, size in zip(("pre", "post"), rule.edges.shape, strict=True):
            if size is not None and getattr(self, f"{side}_num") is None:
                vars(self).update({f"{side}_size": (size,), f"{side}_num": size})


class IJConn(_Listed):
    """A synapse from ``i[k]`` to ``j[k]`` for each k. See `braincfg.conn.IJConn`."""

    _rule_class = conn.IJConn
    _rule_names: ClassVar = {"pre_ids": "i", "post_ids": "j"}

    def __init__(self, i: Any, j: Any, **options: Any) -> None:
        self._set_up(options, pre_ids=i, post_ids=j)


class MatConn(_Listed):
    """The entries of a dense matrix that are not zero. See `braincfg.conn.MatConn`."""

    _rule_class = conn.MatConn

    def __init__(self, conn_mat: Any, **options: Any) -> None:
        self._set_up(options, conn_mat=conn_mat)


class SparseMatConn(_Listed):
    """The entries of a scipy sparse matrix in any format. See `braincfg.conn.SparseMatConn`."""

    _rule_class = conn.SparseMatConn
    _rule_names: ClassVar = {"csr_mat": "matrix"}

    def __init__(self, csr_mat: Any, **options: Any) -> None:
        self._set_up(options, csr_mat=csr_mat)


class CSRConn(_Listed):
    """Edges in CSR form. BrainPy spells the offsets `inptr`, and both names work. See `braincfg.conn.CSRConn`."""

    _rule_class = conn.CSRConn
    _rule_names: ClassVar = {"inptr": "indptr"}

    def __init__(self, indices: Any, inptr: Any = None, *, indptr: Any = None, **options: Any) -> None:
        if (inptr is None) == (indptr is None):
            raise InvalidTypeError("CSRConn needs its offsets once: write CSRConn(indices, indptr).")
        self._set_up(options, indices=indices, inptr=indptr if inptr is None else inptr)
