"""The iterations of `solvers.admm` on a dense float32 working set, with its pricing.

Both steps run along the sites, which are contiguous, so every loop uses SIMD: the X-step takes its
Newton steps for all columns at once. A link that does not exist has a = b = 0, and stays at 0.
"""

from typing import NamedTuple

import numpy as np

from absplace.arrays import Array, inlined_kernel, inner_kernel, kernel

LANES = 16  # rows are padded to a multiple of this
_STEPS = 50
_ZERO, _ONE = np.float32(0), np.float32(1)


class Block(NamedTuple):
    """Room for C working sites; unused columns are 0. All is float32.

    Attributes:
        links: (5, M, C) a, b, z, u, and z - u.
        columns: (4, C) s, tau, and two sums of the X-step.
        shift: (M,).
    """

    links: Array
    columns: Array
    shift: Array


@inlined_kernel
def _least(x: np.float32, y: np.float32) -> np.float32:
    """Spelt so that it compiles to one instruction, which `min` does not."""
    return x if x < y else y


@inlined_kernel
def _clip(x: np.float32, most: np.float32) -> np.float32:
    return _least(x if x > _ZERO else _ZERO, most)


@inner_kernel
def _column_step(block: Block, width: int, lowest: float, settled: float) -> None:
    """Find each s with sum_m b max(z - u - s b, 0) = tau; where tau is 0, nothing is cut."""
    links, sums = block.links, block.columns
    s, tau, top, slope = sums[0], sums[1], sums[2], sums[3]
    for _ in range(_STEPS):
        for g in range(width):
            top[g] = slope[g] = _ZERO
        for m in range(len(block.shift)):
            b, v = links[1, m], links[4, m]
            for g in range(width):
                active = b[g] if v[g] > s[g] * b[g] else _ZERO
                top[g] += active * v[g]
                slope[g] += active * active
        unsettled = 0
        for g in range(width):
            if tau[g] <= 0:
                continue
            if slope[g] == 0 and s[g] > lowest:  # right of every kink: as if all were active
                for m in range(len(block.shift)):
                    top[g] += links[1, m, g] * links[4, m, g]
                    slope[g] += links[1, m, g] * links[1, m, g]
            new = max((top[g] - tau[g]) / slope[g], lowest) if slope[g] > 0 else s[g]
            unsettled += abs(new - s[g]) > settled
            s[g] = new
        if not unsettled:
            return


@inlined_kernel
def _row_step(t: Array, a: Array, width: int, guess: float, settled: float) -> float:
    """Find the shift with sum_g clip(t_g - shift, 0, a_g) = 1."""
    shift, low, high = np.float32(guess), np.float32(-np.inf), np.float32(np.inf)
    for _ in range(_STEPS):
        total = slope = _ZERO
        for g in range(width):
            x = t[g] - shift
            total += _clip(x, a[g])
            slope += _ONE if (x > _ZERO) & (x < a[g]) else _ZERO
        if abs(total - _ONE) <= settled:
            return float(shift + (total - _ONE) / slope if slope else shift)
        low, high = (shift, high) if total > _ONE else (low, shift)
        shift += (total - _ONE) / slope
        if not low < shift < high:  # a flat piece, or a step too far: bisect
            full, empty = np.float32(np.inf), np.float32(-np.inf)
            for g in range(width):
                if a[g] > 0:
                    full, empty = min(full, t[g] - a[g]), max(empty, t[g])
            low, high = max(low, full), min(high, empty)
            if not high - low > 1e-6 * (1 + abs(low)):  # it reaches 1 only with all links in full
                return float(low if np.isfinite(low) else guess)
            shift = (low + high) / np.float32(2)
    return float(shift)


@kernel
def iterate(
    block: Block, count: int, width: int, tight: bool, settled: float
) -> tuple[float, float]:
    """Run `count` iterations on the first `width` columns; return the residuals of `admm`.

    A root search ends with the first Newton step that mends no more than `settled`.
    """
    links, s, tau, level = block.links, block.columns[0], block.columns[1], block.columns[2]
    width = (width + LANES - 1) // LANES * LANES
    for m in range(len(block.shift)):
        for g in range(width):
            links[4, m, g] = links[2, m, g] - links[3, m, g]
    primal = dual = z_norm = u_norm = _ZERO
    for left in range(count - 1, -1, -1):
        _column_step(block, width, 0.0 if tight else -np.inf, settled)
        for g in range(width):
            level[g] = s[g] if tau[g] > 0 else 1e30
        for m in range(len(block.shift)):
            a, b, z, u, v = links[0, m], links[1, m], links[2, m], links[3, m], links[4, m]
            for g in range(width):
                u[g] += _least(v[g], level[g] * b[g])
            block.shift[m] = shift = np.float32(_row_step(u, a, width, block.shift[m], settled))
            # Writes to memory are the bottleneck. So R is never stored, and Z only in the last two
            # iterations: for the residuals, and as the result.
            for g in range(width if left == 0 else 0):
                r, new = _least(v[g], level[g] * b[g]), _clip(u[g] - shift, a[g])
                primal += (r - new) * (r - new)
                dual += (new - z[g]) * (new - z[g])
                z_norm += new * new
                u_norm += (u[g] - new) * (u[g] - new)
            for g in range(width if left <= 1 else 0):
                z[g] = _clip(u[g] - shift, a[g])
            for g in range(width):
                new = _clip(u[g] - shift, a[g])
                rest = u[g] - new
                u[g], v[g] = rest, new - rest
    return np.sqrt(primal / (z_norm + 1e-12)), np.sqrt(dual / (u_norm + 1e-12))


@kernel
def rearrange(
    block: Block, keep: Array, entering: Array, matrix: tuple[Array, ...], tight: bool
) -> None:
    """Close up the columns of a mask, and put after them these sites of a CSC matrix."""
    links, kept = block.links, np.flatnonzero(keep)
    for part in range(4):
        for m in range(len(block.shift)):
            row = links[part, m]
            for n in range(len(kept)):
                row[n] = row[kept[n]]
            for n in range(len(kept), len(keep)):
                row[n] = 0
    for n in range(len(keep)):
        block.columns[0, n] = block.columns[0, kept[n]] if n < len(kept) else 0
        block.columns[1, n] = 0
    starts, rows, values = matrix
    for n, site in enumerate(entering):
        for entry in range(starts[site], starts[site + 1]):
            m, g = rows[entry], len(kept) + n
            links[0, m, g], links[1, m, g] = values[entry], values[entry] if tight else 1
            links[3, m, g] = min(block.shift[m], 0)
