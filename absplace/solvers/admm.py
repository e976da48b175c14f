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
def column_step(v: Array, b: Array, tau: float, s: float, lowest: float, out: Array) -> float:
    """Find s >= lowest with sum_m b_m max(v_m - s b_m, 0) = tau; write min(v, s b) to `out`.

    The sum is convex in s, so from the first Newton step on s rises to the root. `s` is the first
    guess and tau = w / rho. Returns the root.
    """
    if tau <= 0:
        out[:] = v
        return s
    for _ in range(_STEPS + len(v)):
        top, slope = 0.0, 0.0
        for m in range(len(v)):
            active = b[m] if v[m] > s * b[m] else 0.0
            top += active * v[m]
            slope += active * active
        if slope == 0:  # right of every kink: step as if all entries were active
            for m in range(len(v)):
                top += b[m] * v[m]
                slope += b[m] * b[m]
        last, s = s, max((top - tau) / slope, lowest)
        if abs(s - last) <= 1e-12:
            break
    for m in range(len(v)):
        out[m] = min(v[m], s * b[m])
    return s


@kernel
def capped_column_step(
    v: Array, b: Array, load: Array, tau: float, s: float, lowest: float, out: Array
) -> float:
    """`column_step` under sum_m load_m out_m <= 1: shift v down by mu load until that holds."""
    s = column_step(v, b, tau, s, lowest, out)
    excess = np.sum(load * out) - 1
    if excess <= 0:
        return s
    # A column never exceeds its input, which bounds mu. Secant steps stay inside that bracket.
    norm = np.sum(load * load)
    low, high = 0.0, (np.sum(load * v) - 1) / norm
    last, mu = 0.0, excess / norm
    for _ in range(_STEPS):
        s = column_step(v - mu * load, b, tau, s, lowest, out)
        before, excess = excess, np.sum(load * out) - 1
        if abs(excess) <= 1e-10:
            break
        low, high = (mu, high) if excess > 0 else (low, mu)
        last, mu = mu, mu - excess * (mu - last) / (excess - before)
        if not low < mu < high:
            mu = (low + high) / 2
    return s


@kernel
def row_step(t: Array, a: Array, shift: float) -> float:
    """Find the shift with sum_g clip(t_g - shift, 0, a_g) = 1, from a first guess."""
    low, high = -np.inf, np.inf
    for _ in range(_STEPS):
        total, slope = 0.0, 0.0
        for g in range(len(t)):
            x = t[g] - shift
            total += min(max(x, 0.0), a[g])
            slope += 1.0 if (x > 0) & (x < a[g]) else 0.0
        if abs(total - 1) <= 1e-10:
            break
        low, high = (shift, high) if total > 1 else (low, shift)
        shift += (total - 1) / slope
        if not low < shift < high:  # a flat piece, or a step too far: bisect
            low, high = max(low, np.min(t - a)), min(high, np.max(t))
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
        load: (M,), or empty without a backhaul limit.
        tau: (W,) w / rho.
        z, u: Z and the scaled dual U, one value for each entry of A.
        s, shift: (W,) and (M,), the last roots of the two steps.

    Returns:
        The last primal residual |R - Z| / |Z| and dual residual |Z - Z_before| / |U|.
    """
    b = a if tight else np.ones(len(a))
    lowest = 0.0 if tight else -np.inf
    row_starts, by_row = _row_order(rows, len(shift))
    a_by_row = a[by_row]
    entry_load = load[rows] if len(load) else load
    r, t = np.empty(len(a)), np.empty(len(a))
    primal = dual = z_norm = u_norm = 0.0
    for _ in range(count):
        for e in range(len(a)):
            t[e] = z[e] - u[e]
        for g in range(len(s)):
            at = slice(starts[g], starts[g + 1])
            if len(load):
                s[g] = capped_column_step(t[at], b[at], entry_load[at], tau[g], s[g], lowest, r[at])
            else:
                s[g] = column_step(t[at], b[at], tau[g], s[g], lowest, r[at])
        for e in range(len(a)):
            u[e] += r[e]
        for e in range(len(a)):
            t[e] = u[by_row[e]]
        for m in range(len(shift)):
            at = slice(row_starts[m], row_starts[m + 1])
            shift[m] = row_step(t[at], a_by_row[at], shift[m])
        for e in range(len(a)):
            t[e] = shift[np.uint32(rows[e])]
        primal = dual = z_norm = u_norm = 0.0
        for e in range(len(a)):
            new = min(max(u[e] - t[e], 0.0), a[e])
            u[e] -= new
            primal += (r[e] - new) ** 2
            dual += (new - z[e]) ** 2
            z_norm += new**2
            u_norm += u[e] ** 2
            z[e] = new
    # The small constants are the absolute part of the tolerance.
    return np.sqrt(primal / (z_norm + 1e-12)), np.sqrt(dual / (u_norm + 1e-12))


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
