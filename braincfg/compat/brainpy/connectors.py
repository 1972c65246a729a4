"""BrainPy's built-in connectors, with its names and its order of arguments.

Each also takes the keywords ``pre``, ``post``, ``seed``, ``weight`` and ``delay``.
"""

from __future__ import annotations

from typing import Any, ClassVar

from braincfg import conn
from braincfg.compat.brainpy.base import OneEndConnector
from braincfg.compat.brainpy.errors import connector_errors
from braincfg.compat.brainpy.wrapped import RuleConnector
from braincfg.core.errors import InvalidTypeError
from braincfg.core.types import ArrayLike, QuantitiesLike, QuantityLike, Seed, SizeLike


class One2One(RuleConnector, rule=conn.One2One):
    """BrainPy's form of `braincfg.conn.One2One`: source i to target i.

    Unlike the rule, it keeps its sizes and gives structures through `require`. Its first two arguments are the sizes.
    It also takes the keywords ``weight`` and ``delay`` of `TwoEndConnector`, and ``seed``.
    """

    def __init__(self, pre: SizeLike | None = None, post: SizeLike | None = None, **options: Any) -> None:
        self._set_up(options | {"pre": pre, "post": post})


class All2All(RuleConnector, rule=conn.All2All):
    """BrainPy's form of `braincfg.conn.All2All`: every pair.

    Unlike the rule, it keeps its sizes and gives structures through `require`. Its first two arguments are the sizes,
    so `include_self` is a keyword. It also takes the keywords ``weight`` and ``delay`` of `TwoEndConnector`, and
    ``seed``.
    """

    def __init__(
        self, pre: SizeLike | None = None, post: SizeLike | None = None, *, include_self: bool = True, **options: Any
    ) -> None:
        self._set_up(options | {"pre": pre, "post": post}, include_self=include_self)


class GridFour(RuleConnector, OneEndConnector, rule=conn.GridFour):
    """BrainPy's form of `braincfg.conn.GridFour`: the four neighbours on a grid.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It connects one group to itself. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`, and ``seed``.
    """

    def __init__(self, include_self: bool = False, periodic_boundary: bool = False, **options: Any) -> None:
        self._set_up(options, include_self=include_self, periodic_boundary=periodic_boundary)


class GridN(RuleConnector, OneEndConnector, rule=conn.GridN):
    """BrainPy's form of `braincfg.conn.GridN`: the square of neighbours within `N` steps on a grid.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It connects one group to itself. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`, and ``seed``.
    """

    def __init__(self, N: int = 1, include_self: bool = False, periodic_boundary: bool = False, **options: Any) -> None:
        self._set_up(options, N=N, include_self=include_self, periodic_boundary=periodic_boundary)


class GridEight(GridN):
    """BrainPy's form of `braincfg.conn.GridEight`: the eight neighbours on a grid.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It is a `GridN` with ``N=1``, and
    connects one group to itself. It also takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of
    `TwoEndConnector`, and ``seed``.
    """

    def __init__(self, include_self: bool = False, periodic_boundary: bool = False, **options: Any) -> None:
        super().__init__(1, include_self, periodic_boundary, **options)


class FixedProb(RuleConnector, rule=conn.FixedProb):
    """BrainPy's form of `braincfg.conn.FixedProb`: each pair with a fixed probability.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`.
    """

    def __init__(
        self,
        prob: float,
        pre_ratio: float = 1.0,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        seed: Seed | None = None,
        **options: Any,
    ) -> None:
        self._set_up(
            options, seed, prob=prob, pre_ratio=pre_ratio, include_self=include_self, allow_multi_conn=allow_multi_conn
        )


class _FixedDegree(RuleConnector):
    """The constructor that `FixedPreNum` and `FixedPostNum` share."""

    def __init__(
        self,
        num: float,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        seed: Seed | None = None,
        **options: Any,
    ) -> None:
        self._set_up(options, seed, num=num, include_self=include_self, allow_multi_conn=allow_multi_conn)


class FixedPreNum(_FixedDegree, rule=conn.FixedPreNum):
    """BrainPy's form of `braincfg.conn.FixedPreNum`: a fixed in-degree.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`.
    """


class FixedPostNum(_FixedDegree, rule=conn.FixedPostNum):
    """BrainPy's form of `braincfg.conn.FixedPostNum`: a fixed out-degree.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`.
    """


class FixedTotalNum(RuleConnector, rule=conn.FixedTotalNum):
    """BrainPy's form of `braincfg.conn.FixedTotalNum`: a fixed number of synapses.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It has
    no `include_self`, so autapses may occur. It also takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of
    `TwoEndConnector`.
    """

    def __init__(self, num: float, allow_multi_conn: bool = False, seed: Seed | None = None, **options: Any) -> None:
        self._set_up(options, seed, num=num, allow_multi_conn=allow_multi_conn)


class GaussianProb(RuleConnector, OneEndConnector, rule=conn.GaussianProb):
    """BrainPy's form of `braincfg.conn.GaussianProb`: a probability that is Gaussian in the distance.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It
    connects one group to itself. It also takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of
    `TwoEndConnector`.
    """

    def __init__(
        self,
        sigma: QuantityLike,
        encoding_values: QuantitiesLike | None = None,
        normalize: bool = True,
        include_self: bool = True,
        periodic_boundary: bool = False,
        seed: Seed | None = None,
        **options: Any,
    ) -> None:
        flags = {"normalize": normalize, "include_self": include_self, "periodic_boundary": periodic_boundary}
        self._set_up(options, seed, sigma=sigma, encoding_values=encoding_values, **flags)


class ProbDist(RuleConnector, rule=conn.ProbDist):
    """BrainPy's form of `braincfg.conn.ProbDist`: a fixed probability within a distance.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It also takes the keywords ``pre``,
    ``post``, ``weight`` and ``delay`` of `TwoEndConnector`.
    """

    def __init__(
        self,
        dist: QuantityLike = 1,
        prob: float = 1.0,
        pre_ratio: float = 1.0,
        seed: Seed | None = None,
        include_self: bool = True,
        **options: Any,
    ) -> None:
        self._set_up(options, seed, dist=dist, prob=prob, pre_ratio=pre_ratio, include_self=include_self)


class SmallWorld(RuleConnector, rule=conn.SmallWorld):
    """BrainPy's form of `braincfg.conn.SmallWorld`: the Watts-Strogatz model.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`.
    """

    def __init__(
        self,
        num_neighbor: int,
        prob: float,
        directed: bool = False,
        include_self: bool = False,
        seed: Seed | None = None,
        **options: Any,
    ) -> None:
        self._set_up(options, seed, num_neighbor=num_neighbor, prob=prob, directed=directed, include_self=include_self)


class ScaleFreeBA(RuleConnector, rule=conn.ScaleFreeBA):
    """BrainPy's form of `braincfg.conn.ScaleFreeBA`: the Barabási-Albert model.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`.
    """

    def __init__(self, m: int, directed: bool = False, seed: Seed | None = None, **options: Any) -> None:
        self._set_up(options, seed, m=m, directed=directed)


class ScaleFreeBADual(RuleConnector, rule=conn.ScaleFreeBADual):
    """BrainPy's form of `braincfg.conn.ScaleFreeBADual`: the dual Barabási-Albert model.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`.
    """

    def __init__(
        self, m1: int, m2: int, p: float, directed: bool = False, seed: Seed | None = None, **options: Any
    ) -> None:
        self._set_up(options, seed, m1=m1, m2=m2, p=p, directed=directed)


class PowerLaw(RuleConnector, rule=conn.PowerLaw):
    """BrainPy's form of `braincfg.conn.PowerLaw`: the Holme-Kim model.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It takes `seed` by position too. It also
    takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`.
    """

    def __init__(self, m: int, p: float, directed: bool = False, seed: Seed | None = None, **options: Any) -> None:
        self._set_up(options, seed, m=m, p=p, directed=directed)


class _Listed(RuleConnector):
    """A connector that holds its edges. It takes its sizes from them where they state any, as a matrix does."""

    def _set_up(self, options: dict[str, Any], seed: Seed | None = None, **parameters: object) -> None:
        super()._set_up(options, seed, **parameters)
        rule: Any = self._rule
        for side, size in zip(("pre", "post"), rule.edges.shape, strict=True):
            if size is not None and getattr(self, f"{side}_num") is None:
                vars(self).update({f"{side}_size": (size,), f"{side}_num": size})


class IJConn(_Listed, rule=conn.IJConn):
    """BrainPy's form of `braincfg.conn.IJConn`: a synapse from ``i[k]`` to ``j[k]`` for each k.

    Unlike the rule, it keeps its sizes and gives structures through `require`. It keeps the two lists as the attributes
    `pre_ids` and `post_ids`, and its structures keep their order. It also takes the keywords ``pre``, ``post``,
    ``weight`` and ``delay`` of `TwoEndConnector`, and ``seed``.
    """

    _rule_names: ClassVar = {"pre_ids": "i", "post_ids": "j"}

    def __init__(self, i: ArrayLike, j: ArrayLike, **options: Any) -> None:
        self._set_up(options, pre_ids=i, post_ids=j)


class MatConn(_Listed, rule=conn.MatConn):
    """BrainPy's form of `braincfg.conn.MatConn`: the entries of a dense matrix that are not zero.

    Unlike the rule, it keeps its sizes and gives structures through `require`. The matrix gives both sizes, so it needs
    no call. It also takes the keywords ``pre``, ``post``, ``weight`` and ``delay`` of `TwoEndConnector`, and ``seed``.
    """

    def __init__(self, conn_mat: ArrayLike, **options: Any) -> None:
        self._set_up(options, conn_mat=conn_mat)


class SparseMatConn(_Listed, rule=conn.SparseMatConn):
    """BrainPy's form of `braincfg.conn.SparseMatConn`: the entries of a SciPy sparse matrix in any format.

    Unlike the rule, it keeps its sizes and gives structures through `require`. The rule's `matrix` is called `csr_mat`.
    It gives both sizes, so the connector needs no call. It also takes the keywords ``pre``, ``post``, ``weight`` and
    ``delay`` of `TwoEndConnector`, and ``seed``.
    """

    _rule_names: ClassVar = {"csr_mat": "matrix"}

    def __init__(self, csr_mat: object, **options: Any) -> None:
        self._set_up(options, csr_mat=csr_mat)


class CSRConn(_Listed, rule=conn.CSRConn):
    """BrainPy's form of `braincfg.conn.CSRConn`: edges in CSR form.

    Unlike the rule, it keeps its sizes and gives structures through `require`. BrainPy spells the offsets `inptr`, and
    both that and `indptr` work. The structures keep the order of the edges. It also takes the keywords ``pre``,
    ``post``, ``weight`` and ``delay`` of `TwoEndConnector`, and ``seed``.
    """

    _rule_names: ClassVar = {"inptr": "indptr"}

    @connector_errors()
    def __init__(
        self, indices: ArrayLike, inptr: ArrayLike | None = None, *, indptr: ArrayLike | None = None, **options: Any
    ) -> None:
        if (inptr is None) == (indptr is None):
            raise InvalidTypeError("CSRConn needs its offsets once: write CSRConn(indices, indptr).")
        self._set_up(options, indices=indices, inptr=indptr if inptr is None else inptr)
