import numpy as np
import pytest

from absplace.solvers.cover import enough
from absplace.solvers.plane import cell_means


@pytest.mark.parametrize("pinned", [0, 2])
def test_enough_is_the_shortest_prefix_whose_sums_reach_the_demand(pinned):
    rng, seen = np.random.default_rng(0), set()
    for _ in range(300):
        links = rng.integers(0, 4, (3, 5 + pinned)).astype(float)
        demand = rng.integers(1, 9, 3).astype(float)
        base = links[:, 5:].sum(axis=1)
        reached = [(base + links[:, :n].sum(axis=1) >= demand).all() for n in range(6)]
        seen.add(expected := [*reached, True].index(True))
        assert enough(links, demand, 5) == expected
    assert len(seen) >= 6


def test_users_join_their_strongest_abs_or_else_the_nearest():
    users = np.array([[0.0, 0], [10, 4], [90, 0]])
    stations = np.array([[0.0, 0, 50], [50, 7, 50], [100, 0, 50], [70, 70, 50]])
    capacity = np.array([[1.0, 2, 0, 0], [0, 3, 1, 0], [0, 0, 0, 0]])
    assert cell_means(users, stations, capacity).tolist() == [[0, 0], [5, 2], [90, 0], [70, 70]]
