"""Pairs of cells that must differ, and the fewest cells whose change would part them."""

import numpy as np
from scipy import optimize, sparse

Pairs = list[tuple[int, int]]
UNSET = -1  # for a PCI or a PRACH root
_SOLVER_LIMITS = {"node_limit": 500, "time_limit": 30.0, "mip_rel_gap": 0.0}


def off_diagonal(matrix: sparse.csr_array) -> sparse.csr_array:
    """1 for each of its other entries."""
    entries = matrix.tocoo()
    off = (entries.row != entries.col) & (entries.data != 0)
    at = entries.row[off], entries.col[off]
    return sparse.csr_array((np.ones(off.sum()), at), entries.shape)


def pairs_of(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a symmetric matrix once."""
    upper = sparse.triu(matrix).tocoo()
    return upper.row, upper.col


def columns_of(matrix: sparse.csr_array, row: int) -> np.ndarray:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]


def fewest_to_change(
    pairs: Pairs, locked: np.ndarray, changing: np.ndarray, preference: np.ndarray
) -> np.ndarray:
    """Those `changing` anyway, and one of each other pair unless both are locked.

    Of equally few, those with the most `preference`, which is not negative.
    """
    ends = np.array(pairs, int).reshape(-1, 2)
    ends = ends[~locked[ends].all(1) & ~changing[ends].any(1)]
    if not ends.size:
        return changing
    rows = np.repeat(np.arange(len(ends)), 2)
    touches = sparse.csr_array((np.ones(rows.size), (rows, ends.ravel())), (len(ends), locked.size))
    result = optimize.milp(
        1 - 0.5 * preference / (preference.sum() or 1),
        constraints=optimize.LinearConstraint(touches, lb=1),
        integrality=np.ones(locked.size),
        bounds=optimize.Bounds(0, ~locked),
        options=_SOLVER_LIMITS,
    )
    chosen = (touches.sum(0) > 0) & ~locked if result.x is None else result.x > 0.5
    return changing | chosen
