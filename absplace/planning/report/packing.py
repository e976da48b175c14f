"""Arrays for the browser, which `unpack` in common.js turns into typed arrays."""

from base64 import b64encode

import numpy as np
from numpy.typing import ArrayLike


def floats(values: ArrayLike) -> dict[str, str]:
    """Flattened, in single precision: to the centimetre within 100 km."""
    return {"float32": b64encode(np.asarray(values, "<f4").tobytes()).decode()}


def integers(values: ArrayLike) -> dict[str, str]:
    """Flattened."""
    return {"int32": b64encode(np.asarray(values, "<i4").tobytes()).decode()}
