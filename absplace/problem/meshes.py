"""A Problem, or some of its links, as the bare arrays of `solvers.mesh`."""

import numpy as np

from absplace.arrays import Array
from absplace.problem.limits.association import is_single
from absplace.problem.problem import Problem
from absplace.problem.sharing import Sharing
from absplace.solvers import mesh
from absplace.solvers.cells import Cells
from absplace.solvers.paths import empty_paths

NO_HOPS = np.empty((0, 0))
_SHADE = 1 + 4e-6  # over the kernels' tolerances, so that their rates hold in float64


def mesh_of(rule: Sharing, cells: Cells, plain: Array, hops: Array, depth: int) -> mesh.Mesh:
    """With (S + K, S) hops in b/s, or NO_HOPS."""
    problem = rule.problem
    unit = problem.min_rate.mean()
    return mesh.Mesh(
        cells=cells,
        plain=plain,
        rate=problem.min_rate / unit,
        priority=problem.priority.copy(),
        order=np.argsort(problem.min_rate / problem.priority, kind="stable"),
        # No hop needs more room than all traffic, and sums of like sizes keep their digits.
        hops=np.minimum(hops / unit, 2.0 * problem.num_users),
        depth=depth,
        competing=rule.competing or len(hops) > 0,
        optional=is_optional(problem),
        spare=bool(problem.spare),
    )


def is_optional(problem: Problem) -> bool:
    """Whether users may be left out."""
    return problem.coverage is not None or problem.fleet is not None


def outcome_for(net: mesh.Mesh, count: int) -> mesh.Outcome:
    """Working space for up to `count` stations."""
    users, exits = len(net.rate), len(net.hops) - net.hops.shape[1]
    return mesh.Outcome(
        need=np.zeros(users),
        feed=np.zeros(count + exits),
        starved=np.zeros(count),
        figures=np.zeros(2),
        parts=np.zeros((count if net.competing else 0, users)),
        paths=empty_paths(count if exits else 0, exits, net.depth),
        got=np.zeros(users),
        reach=np.zeros(users),
        best=np.zeros(users, np.int64),
        share=np.zeros((count, users), np.float32),
        heard=np.zeros((net.cells.channels, users)),
        left=np.zeros((2, count)),
    )


def greedy_rates(rule: Sharing, links: Array, hops: Array, depth: int) -> Array:
    """(M, N) b/s over usable links that keep all limits: for each user, its rate or nothing."""
    problem, (users, count) = rule.problem, links.shape
    cells = Cells(
        strength=np.minimum(links.T / rule.demand / _SHADE, 1e30).astype(np.float32, order="C"),
        band=np.zeros(users, np.float32),
        least=np.full(users, 1 if is_single(problem) else 1e-12, np.float32),
        carry=(problem.min_rate / rule.ceiling * _SHADE).astype(np.float32),
        time=float(problem.airtime is not None),
        margin=1.0,
        summed=not is_single(problem),
        channels=0,
        pinned=np.empty(0, np.int64),
    )
    net = mesh_of(rule, cells, np.empty((0, 0), np.float32), hops / _SHADE, depth)
    out = outcome_for(net, count)
    mesh.serve(net, np.arange(count), np.zeros(count, np.int64), -1, out)
    parts = out.parts.T
    if is_single(problem):
        parts = np.where(parts >= 1 - 1e-6, 1.0, 0.0)
    got = parts.sum(axis=1, keepdims=True)
    whole = np.where(got >= 1 - 1e-6, parts / np.maximum(got, 0.5), 0)
    return np.asarray(whole * problem.min_rate[:, None])
