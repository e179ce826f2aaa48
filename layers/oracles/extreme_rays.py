"""The edges of a cone, by the double description method (Motzkin et al., 1953).

At a degenerate vertex, more constraints are tight than one basis holds, and the pivots of one basis
miss some edges. This starts from one basis too, and cuts its cone with each other constraint.
"""

import numpy as np
from scipy import linalg

#: A cone can have exponentially many edges.
MAX_RAYS = 3000
_ZERO = 1e-9
_PAIRS_AT_ONCE = 2000


class TooManyRays(ValueError):
    """There are more than `MAX_RAYS`."""


def extreme_rays(equalities: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Unit vectors, as rows, that span the cone of d with equalities · d = 0 and normals · d ≤ 0.

    A line in the cone gives two opposite rays.
    """
    size = normals.shape[1]
    space = linalg.null_space(_unit_rows(equalities), _ZERO) if equalities.any() else np.eye(size)
    normals = _unit_rows(_unit_rows(normals) @ space)
    if len(normals) == 0:
        return np.vstack([space.T, -space.T])
    # Pivoting puts independent normals first. What none of them limits is a line.
    axes, triangle, order = linalg.qr(normals.T, pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > _ZERO).sum())
    lines, axes = (space @ axes[:, rank:]).T, axes[:, :rank]
    basis, others = np.split(normals[order] @ axes, [rank])
    rays, is_on = _unit_rows(-linalg.inv(basis).T), ~np.eye(rank, dtype=bool)
    for normal in others:
        rays, is_on = _cut(rays, is_on, normal)
    return np.vstack([rays @ (space @ axes).T, lines, -lines])


def _cut(rays: np.ndarray, is_on: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rays once normal · d ≤ 0 holds too. `is_on` says on which planes each ray lies."""
    heights = rays @ normal
    outside, inside = np.flatnonzero(heights > _ZERO), np.flatnonzero(heights < -_ZERO)
    planes = is_on.astype(np.float32)
    # Two rays are neighbours if they share enough planes, and no third lies on all of those.
    pairs = np.argwhere(planes[outside] @ planes[inside].T >= rays.shape[1] - 2)
    kept = heights <= _ZERO
    found, found_on = [rays[kept]], [np.c_[is_on[kept], heights[kept] >= -_ZERO]]
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        some = pairs[start : start + _PAIRS_AT_ONCE]
        first, second = outside[some[:, 0]], inside[some[:, 1]]
        shared = planes[first] * planes[second]
        adjacent = (shared @ (1 - planes).T == 0).sum(1) == 2
        first, second = first[adjacent], second[adjacent]
        crossings = heights[first, None] * rays[second] - heights[second, None] * rays[first]
        found.append(crossings / linalg.norm(crossings, axis=1, keepdims=True))
        found_on.append(np.c_[shared[adjacent] > 0, np.ones(len(first), bool)])
        if sum(map(len, found)) > MAX_RAYS:
            raise TooManyRays(f"listing its neighbours takes more than {MAX_RAYS:,} edges")
    return np.vstack(found), np.vstack(found_on)


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    """Rows of zeros are left out."""
    lengths = np.linalg.norm(rows, axis=1)
    return rows[lengths > _ZERO] / lengths[lengths > _ZERO, None]
