"""The eigenvalues of a cascade, block by block.

Rounding scatters the k-fold eigenvalue of k like stages by the k-th root of the rounding unit, once a change of
basis has mixed the stages. But the pencil [A - sI, B; C, D] of a cascade can be permuted to block triangular
form, and each of its small diagonal blocks gives its eigenvalues accurately.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from geodec.linalg import tolerances
from geodec.linalg.pairing import pairing
from geodec.model.arrays import Array, ComplexArray


def sharpened(values: ComplexArray, system: Array, order: int, scale: float) -> ComplexArray:
    """Return accurate values in place of some zeros of a system, if it is a cascade.

    `values` has a row, and `system` a matrix [A B; C D], for the data and for each perturbed copy. The values of
    the blocks are taken only if their sum and their sum of squares agree, which rounding does not scatter.
    """
    if values.shape[1] < 3 or 3 * np.count_nonzero(system[0]) > system[0].size:
        return values
    shift = np.eye(*system.shape[1:]) * (np.arange(system.shape[2]) < order)
    blocks = _diagonal_blocks((system[0] != 0) | (shift != 0))
    if max(rows.size for rows, _ in blocks) > min(order - 1, tolerances.LARGE_ORDER):
        return values
    better = []
    for own, copy in zip(values, system, strict=True):
        roots = np.concatenate([scipy.linalg.eigvals(copy[block], shift[block]) for block in blocks])
        roots = roots[np.isfinite(roots)]
        if len(roots) < len(own):
            return values
        better.append(roots[pairing(own, roots)])
    errors = [abs(((better[0] / scale) ** k - (values[0] / scale) ** k).sum()) for k in (1, 2)]
    return np.array(better) if max(errors) <= tolerances.SAME_MOMENTS else values


def _diagonal_blocks(pattern: Array) -> list[tuple[NDArray[np.intp], ...]]:
    """Return the indices of the irreducible blocks of a largest square part (Dulmage and Mendelsohn)."""
    from scipy.sparse import csgraph, csr_matrix  # slow to import

    matched = csgraph.maximum_bipartite_matching(csr_matrix(pattern), perm_type="column")
    rows = np.flatnonzero(matched >= 0)
    columns = matched[rows]
    count, labels = csgraph.connected_components(
        csr_matrix(pattern[np.ix_(rows, columns)]), connection="strong"
    )
    return [np.ix_(rows[labels == label], columns[labels == label]) for label in range(count)]
