"""The random numbers of a trial."""

from hashlib import sha256

import numpy as np


def generator(seed: int, trial: int, purpose: str) -> np.random.Generator:
    """Random numbers that depend on the seed, the trial and a name, and on nothing else."""
    name = int.from_bytes(sha256(purpose.encode()).digest()[:8])
    return np.random.default_rng([seed, trial, name])
