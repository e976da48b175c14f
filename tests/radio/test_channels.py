import numpy as np
import pytest
from scipy import sparse

from absplace import InputError, LinkBudget, load_scenario
from absplace.radio import capacity
from absplace.radio.free_space import FreeSpace
from absplace.radio.table import GainTable
from absplace.radio.urban import AverageUrban
from tests.support import CONFIGS

LINK = LinkBudget(2.4e9, 20e6, 0.1, 1e-10, min_link_rate=1e6)


def test_free_space_follows_friis_down_to_one_wavelength():
    gain = FreeSpace(299_792_458).gain_db([0, 0, 0], [[100, 0, 0], [1, 0, 0], [0, 0, 0]])
    np.testing.assert_allclose(gain, [[-61.9842, -21.9842, -21.9842]], atol=1e-4)


def test_the_urban_model_runs_from_blocked_at_the_horizon_to_clear_overhead():
    ends = [0, 0, 0], [[0, 0, 100], [100, 0, 0]]
    excess = FreeSpace(2.4e9).gain_db(*ends) - AverageUrban(2.4e9).gain_db(*ends)
    horizon = 1 / (1 + 9.61 * np.exp(0.16 * 9.61))
    np.testing.assert_allclose(excess, [[1, 20 - 19 * horizon]], atol=1e-3)


def test_capacity_is_shannons_with_a_floor_and_a_margin():
    rates = LINK.capacity(np.array([-90, -90 + 10 * np.log10(3), -110, -np.inf]))
    np.testing.assert_allclose(rates, [20e6, 40e6, 0, 0])
    careful = LinkBudget(2.4e9, 20e6, 0.1, 1e-10, margin=3)
    gain = FreeSpace(2.4e9).gain_db([0, 0, 0], [careful.reach(5e6), 0, 0])
    assert careful.capacity(gain) == pytest.approx(5e6)
    assert careful.capacity(np.array(-87.0)) == pytest.approx(20e6)


def test_a_table_finds_its_points_and_refuses_others():
    table = GainTable(np.eye(3), 2 * np.eye(3), -np.arange(9.0).reshape(3, 3))
    assert table.gain_db([[0, 0, 1], [1, 0, 0]], [0, 2, 0]).tolist() == [[-7], [-1]]
    with pytest.raises(InputError, match="no site at"):
        table.gain_db([1, 0, 0], [0, 3, 0])


@pytest.mark.parametrize("dense_bytes", [1e9, 0])
def test_chunked_forms_hold_the_same_capacities(monkeypatch, dense_bytes):
    scenario = load_scenario(CONFIGS / "min_rate.yaml", {"radio.min_link_rate": "12 Mb/s"})
    whole = scenario.problem().capacity
    for name, value in {"_SMALL": 10, "_CHUNK": 1000, "_DENSE_BYTES": dense_bytes}.items():
        monkeypatch.setattr(capacity, name, value)
    problem = scenario.problem()
    assert problem.capacity.dtype == np.float32
    assert sparse.issparse(problem.capacity) == (dense_bytes == 0)
    np.testing.assert_allclose(problem.columns(range(problem.num_sites)), whole, rtol=1e-6)


def test_a_problem_too_large_for_memory_is_refused_with_its_size():
    sites = np.tile([0.0, 0, 50], (1_000_000, 1))
    with pytest.raises(InputError, match=r"10,000,000 users x 1,000,000 sites need about .* GB"):
        capacity.storage(FreeSpace(2.4e9), LINK, np.zeros((1, 3)), 10_000_000, sites)
