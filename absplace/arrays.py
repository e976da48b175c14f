"""Array types, the checks on arrays from callers, and the decorators for compiled kernels."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from absplace.errors import InputError

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse array; SciPy ships no types
Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "compiling the kernels that this needs, for up to a minute; they are then kept"
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, and cache it where a folder is writable.

    The cache misses edits to a callee in another file, so kernels only call their neighbours.
    Sums may be reordered, which lets loops use SIMD; infinities keep their meaning. Kernels spell
    out loops where `a[:] = b` or a sort would do, as each of those takes seconds to compile.
    """
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and that only other kernels call.

    It counts no references to its arrays, which in a short function costs more than the work.
    """
    return _compiled(function, **_INNER)


def inlined_kernel(function: Function) -> Function:
    """An `inner_kernel` whose work is less than that of passing its arguments."""
    return _compiled(function, forceinline=True, **_INNER)


def _compiled(function: Function, **options: Any) -> Function:
    import numba

    _announce_compiling()
    options |= {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nsz"}}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


@cache
def _announce_compiling() -> None:
    """A first run would otherwise seem to hang."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, started: event.Event) -> None:
            ours = started.data["dispatcher"].py_func.__module__ or ""
            if not self.said and ours.startswith("absplace."):
                self.said = True
                logging.getLogger(__name__).info(COMPILING)

        def on_end(self, ended: event.Event) -> None:
            pass

    event.register("numba:compile", Announcer())


def as_floats(values: ArrayLike, name: str) -> Array:
    """Convert to float64, or name the argument that holds something else."""
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a regular array of numbers") from None


def as_points(values: ArrayLike, name: str) -> Array:
    """Return finite positions as a contiguous (N, 3) array; one point may be given as (3,)."""
    points = np.atleast_2d(as_floats(values, name))
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"{name} must have shape (N, 3), in metres, not {points.shape}")
    if not np.isfinite(points).all():
        row = np.flatnonzero(~np.isfinite(points).all(axis=1))[0]
        raise InputError(f"{name}[{row}] is {points[row].tolist()}; positions must be finite")
    return np.require(points, requirements=["C", "W"])


def largest(values: Array, count: int) -> Array:
    """Indices of the `count` largest values, largest first, in time linear in their number."""
    if count >= len(values):
        return np.argsort(-values, kind="stable")
    top = np.sort(np.argpartition(-values, count)[:count])
    return top[np.argsort(-values[top], kind="stable")]
