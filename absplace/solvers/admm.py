"""The iterations of the paper's Algorithm 1, on the non-zero entries of the share matrix A.

    minimise    sum_g w_g s_g
    subject to  sum_g r_mg = 1,  0 <= r_mg <= a_mg     (the Z-step, row by row)
                r_mg <= s_g b_mg                       (the X-step, column by column)
                sum_m load_m r_mg <= 1                 (the X-step too, with a backhaul limit)

The paper has b = 1; the tight form has b = a. Both steps are root searches on piecewise linear
functions. Newton steps from the last root find the same root as the paper's bisections.
"""

import numpy as np

from absplace.arrays import Array, kernel

_STEPS = 100


@kernel
def column_step(
    first: int, last: int, v: Array, b: Array, tau: float, s: float, lowest: float, out: Array
) -> float:
    """Find s >= lowest with sum_m b_m max(v_m - s b_m, 0) = tau; write min(v, s b) to `out`.

    The column is entries `first` to `last` of the arrays, `s` is a guess, and tau = w / rho. The
    sum is convex in s, so from the first Newton step on s rises to the root, which is returned.
    """
    entries = range(np.uint64(first), np.uint64(last))  # unsigned, so that the loops use SIMD
    for _ in range(_STEPS if tau > 0 else 0):
        top, slope = 0.0, 0.0
        for e in entries:
            active = b[e] * (v[e] > s * b[e])
            top += active * v[e]
            slope += active * active
        if slope == 0:  # right of every kink: step as if all entries were active
            for e in entries:
                top += b[e] * v[e]
                slope += b[e] * b[e]
        before, s = s, max((top - tau) / slope, lowest)
        if abs(s - before) <= 1e-12:
            break
    level = s if tau > 0 else np.inf
    for e in entries:
        out[e] = min(v[e], level * b[e])
    return s


@kernel
def capped_column_step(
    v: Array, b: Array, load: Array, tau: float, s: float, lowest: float, out: Array
) -> float:
    """`column_step` under sum_m load_m out_m <= 1: shift v down by mu load until that holds."""
    s = column_step(0, len(v), v, b, tau, s, lowest, out)
    excess = _dot(load, out) - 1
    if excess <= 0:
        return s
    # A column never exceeds its input, which bounds mu. Secant steps stay inside that bracket.
    low, high = 0.0, (_dot(load, v) - 1) / _dot(load, load)
    last, mu = 0.0, excess / _dot(load, load)
    for _ in range(_STEPS):
        for m in range(len(v)):
            out[m] = v[m] - mu * load[m]
        s = column_step(0, len(v), out, b, tau, s, lowest, out)
        before, excess = excess, _dot(load, out) - 1
        if abs(excess) <= 1e-10:
            break
        low, high = (mu, high) if excess > 0 else (low, mu)
        last, mu = mu, mu - excess * (mu - last) / (excess - before)
        if not low < mu <= high:
            mu = (low + high) / 2
    return s


@kernel
def row_step(first: int, last: int, t: Array, a: Array, shift: float) -> float:
    """Find the shift with sum_g clip(t_g - shift, 0, a_g) = 1 on one row, from a guess."""
    entries = range(np.uint64(first), np.uint64(last))
    low, high = -np.inf, np.inf
    for _ in range(_STEPS):
        total, slope = 0.0, 0.0
        for e in entries:
            x = t[e] - shift
            total += min(max(x, 0.0), a[e])
            slope += (x > 0) & (x < a[e])
        if abs(total - 1) <= 1e-10:
            break
        low, high = (shift, high) if total > 1 else (low, shift)
        shift += (total - 1) / slope
        if not low < shift < high:  # a flat piece, or a step too far: bisect
            full, empty = np.inf, -np.inf
            for e in entries:
                full, empty = min(full, t[e] - a[e]), max(empty, t[e])
            low, high = max(low, full), min(high, empty)
            if high - low <= 1e-12:  # the row reaches 1 only with all of its links in full
                return low
            shift = (low + high) / 2
    return shift


@kernel
def iterate(
    count: int,
    starts: Array,
    rows: Array,
    a: Array,
    tight: bool,
    load: Array,
    tau: Array,
    z: Array,
    u: Array,
    s: Array,
    shift: Array,
) -> tuple[float, float]:
    """Run `count` iterations in place.

    Args:
        starts, rows, a: The (M, W) matrix A, in CSC form; no column is empty.
        load: The load of each entry's user, or empty without a backhaul limit.
        tau: (W,) w / rho.
        z, u: Z and the scaled dual U, one value for each entry of A.
        s, shift: (W,) and (M,), the last roots of the two steps.

    Returns:
        The last primal residual |R - Z| / |Z| and dual residual |Z - Z_before| / |U|.
    """
    b = a if tight else np.ones(len(a))
    lowest = 0.0 if tight else -np.inf
    row_starts, by_row = _row_order(rows, len(shift))
    r, t, a_by_row = np.empty(len(a)), np.empty(len(a)), np.empty(len(a))
    for e in range(len(a)):
        a_by_row[e] = a[by_row[e]]
    primal = dual = z_norm = u_norm = 0.0
    for _ in range(count):
        for e in range(len(a)):
            t[e] = z[e] - u[e]
        for g in range(len(s)):
            first, last = starts[g], starts[g + 1]
            if len(load):
                at = slice(first, last)
                s[g] = capped_column_step(t[at], b[at], load[at], tau[g], s[g], lowest, r[at])
            else:
                s[g] = column_step(first, last, t, b, tau[g], s[g], lowest, r)
        for e in range(len(a)):
            u[e] += r[e]
        for e in range(len(a)):
            t[e] = u[by_row[e]]
        for m in range(len(shift)):
            shift[m] = row_step(row_starts[m], row_starts[m + 1], t, a_by_row, shift[m])
        for e in range(len(a)):
            t[e] = shift[np.uint32(rows[e])]
        primal = dual = z_norm = u_norm = 0.0
        for e in range(len(a)):
            new = min(max(u[e] - t[e], 0.0), a[e])
            u[e] -= new
            primal += (r[e] - new) * (r[e] - new)
            dual += (new - z[e]) * (new - z[e])
            z_norm += new * new
            u_norm += u[e] * u[e]
            z[e] = new
    # The small constants are the absolute part of the tolerance.
    return np.sqrt(primal / (z_norm + 1e-12)), np.sqrt(dual / (u_norm + 1e-12))


@kernel
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for m in range(len(x)):
        total += x[m] * y[m]
    return total


@kernel
def _row_order(rows: Array, users: int) -> tuple[Array, Array]:
    """Where each row begins, and the entries row after row: a counting sort."""
    starts = np.zeros(users + 1, np.int64)
    for m in rows:
        starts[m + 1] += 1
    starts = np.cumsum(starts)
    filled = starts.copy()
    order = np.empty(len(rows), np.uint32)
    for e, m in enumerate(rows):
        order[filled[m]] = e
        filled[m] += 1
    return starts, order
