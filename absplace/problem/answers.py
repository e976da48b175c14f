"""The site indices and channels that a placer names, checked for their form."""

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief
from absplace.problem.limits.channels import checked
from absplace.problem.problem import Problem


def sorted_sites(problem: Problem, indices: object, channels: object) -> tuple[Array, Array | None]:
    """Checked site indices in ascending order, and their channels, if any, in the same."""
    sites = checked_sites(problem, indices)
    if channels is None or problem.channels is None:
        return sites, None
    plan = checked(problem, len(sites), channels)
    plan[: len(sites)] = plan[np.argsort(np.asarray(indices))]
    return sites, plan


def checked_sites(problem: Problem, answer: object) -> Array:
    """Distinct site indices in ascending order, or the reason why `answer` is no such thing."""
    try:
        indices = np.asarray(list(answer) if isinstance(answer, set | frozenset) else answer)
    except ValueError:
        indices = np.asarray(None)
    indices = indices if indices.size else np.empty(0)
    if indices.ndim != 1 or (len(indices) and indices.dtype.kind not in "iu"):
        raise InputError(
            f"expected a list of whole site indices, or positions, not {brief(answer)}"
        )
    sites = sorted(indices.tolist())  # they are few, so plain Python is quicker
    if sites and not 0 <= sites[0] <= sites[-1] < problem.num_sites:
        raise InputError(f"site indices run from 0 to {problem.num_sites - 1}: {brief(answer)}")
    if len(set(sites)) < len(sites):
        raise InputError(f"a site holds one ABS, but some are repeated in {brief(answer)}")
    return np.array(sites, np.int64)
