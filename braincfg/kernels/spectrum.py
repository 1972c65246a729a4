"""The spectral radius of a sparse matrix, in float64 on the host.

The eigenvalues of a matrix are those of its strongly connected components, so each is taken alone. That makes the
radius of a graph without cycles exactly 0, where an eigensolver would return magnified rounding errors.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from braincfg.kernels.dispatch import host_uniform
from braincfg.kernels.keys import root_key
from braincfg.kernels.ragged import offsets

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_DENSE = 400  # rows, up to which all eigenvalues cost less than an iteration
_MOST_DENSE_AT_NEED = 3000
_POWER = 16
_AGREEMENT = 2e-4
_SUSPECT = 1e-2  # a radius this far below the sums of the rows is checked for cancellation


def spectral_radius(counts: np.ndarray, columns: np.ndarray, data: np.ndarray) -> float:
    """The largest modulus of an eigenvalue, or NaN if rounding errors hide it. `counts` are the rows' lengths."""
    import scipy.sparse.csgraph

    matrix = scipy.sparse.csr_array((data, columns, offsets(counts)), (len(counts), len(counts)), copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not matrix.nnz:
        return 0.0
    _, component = scipy.sparse.csgraph.connected_components(matrix, connection="strong")
    entries = matrix.tocoo()
    is_inside = component[entries.row] == component[entries.col]
    rows, sizes = entries.row[is_inside], np.bincount(component)
    magnitudes, owners = np.abs(entries.data[is_inside]), component[rows]

    # A component with one entry a row is a single cycle, whose radius is the geometric mean of its entries.
    is_cycle = np.bincount(owners, minlength=len(sizes)) == sizes
    logs = np.bincount(owners, np.log(magnitudes), len(sizes))
    radius = float(np.exp(logs[is_cycle] / sizes[is_cycle]).max(initial=0))

    bounds = np.zeros(len(sizes))  # no eigenvalue exceeds the largest sum of a row
    np.maximum.at(bounds, component, np.bincount(rows, magnitudes, len(component)))
    bounds[is_cycle] = 0
    members, ends, hidden = np.argsort(component, kind="stable"), np.cumsum(sizes), 0.0
    for each in np.argsort(-bounds, kind="stable"):
        if bounds[each] <= radius:
            break
        own = members[ends[each] - sizes[each] : ends[each]]
        low, high = sorted(_estimates(matrix[own][:, own] / bounds[each]) * bounds[each])
        if high - low <= _AGREEMENT * high:
            radius = max(radius, low)
        else:
            hidden = max(hidden, high)
    # The last bits may depend on the number of threads, so they are dropped.
    return float(f"{radius:.7g}") if hidden <= radius else math.nan


def _noise(length: int) -> np.ndarray:
    """Numbers in [-1, 1) that are the same for every seed, since the radius belongs to the matrix alone."""
    return 2 * host_uniform(root_key(0), np.arange(length), 0) - 1


def _estimates(matrix: csr_array) -> np.ndarray:
    """Two estimates of the radius of an irreducible matrix whose rows sum to 1 at most. They differ if it is hidden."""
    size = matrix.shape[0]
    radius = _by_arnoldi(matrix) if size > _MOST_DENSE else None
    if radius is not None and radius > _SUSPECT:
        return np.array([radius, radius])
    if radius is None and size > _MOST_DENSE_AT_NEED:
        return _by_growth(matrix)
    # If the entries cancel to a radius of 0, a solver returns its own errors, which a slight change then moves.
    nudged = matrix.copy()
    nudged.data *= 1 + 1e-13 * _noise(matrix.nnz)
    if radius is not None:
        return np.array([radius, _by_arnoldi(nudged) or 0.0])
    return np.array([np.abs(np.linalg.eigvals(each.toarray())).max() for each in (matrix, nudged)])


def _growth(matrix: csr_array, vector: np.ndarray, steps: int) -> tuple[float, np.ndarray]:
    """The mean factor by which `steps` products lengthen a unit vector, and the unit vector that they end with."""
    total = 0.0
    for _ in range(steps):
        vector = matrix @ vector
        if not (length := math.sqrt(np.sum(vector * vector))):
            return 0.0, vector
        total += math.log(length)
        vector /= length
    return math.exp(total / steps), vector


def _by_arnoldi(matrix: csr_array) -> float | None:
    """The radius from ARPACK, or None if that does not converge.

    The outer eigenvalues of a random matrix crowd a circle, and ARPACK may settle on one that is not the outermost.
    So it is asked for several, and of a power of the matrix, which spreads their moduli.
    """
    import scipy.sparse.linalg

    _, start = _growth(matrix, _noise(matrix.shape[0]), 2 * _POWER)
    scale, start = _growth(matrix, start, 2 * _POWER)
    if not scale:
        return 0.0
    image = matrix @ start
    if np.linalg.norm(image - (image @ start) * start) < 1e-10 * scale:  # one eigenvalue stands far out
        return abs(float(image @ start))

    def power(vector: np.ndarray) -> np.ndarray:
        for _ in range(_POWER):
            vector = matrix @ vector / scale
        return vector

    operator = scipy.sparse.linalg.LinearOperator(matrix.shape, power, dtype=np.float64)
    try:
        found = scipy.sparse.linalg.eigs(operator, 6, v0=start, ncv=40, maxiter=30, tol=1e-6, return_eigenvectors=False)
    except scipy.sparse.linalg.ArpackError:
        return None
    return scale * float(np.abs(found).max()) ** (1 / _POWER)


def _by_growth(matrix: csr_array) -> np.ndarray:
    """Gelfand's formula, which needs no gap between the outer eigenvalues: the growth in two long runs of products."""
    earlier, vector = _growth(matrix, _noise(matrix.shape[0]), 4096)
    for steps in 4096 * 2 ** np.arange(6):
        later, vector = _growth(matrix, vector, int(steps))
        rates, earlier = np.array([earlier, later]), later
        if np.ptp(rates) <= _AGREEMENT / 2 * later:
            break
    return rates
