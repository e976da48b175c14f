"""Work on threads."""

from itertools import islice
from math import inf

import pytest

from absplace.parallel import in_turns


@pytest.mark.parametrize("threads", ["1", "2", "7"])
def test_lanes_take_turns_in_one_order_on_any_number_of_threads(monkeypatch, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    stepped = []

    def step(number):
        stepped.append(number)
        return number + 1

    expected = [1, 11, 21, 2, 12, 22, 3, 13]
    for turns in (0, 0.5, 2, 2.5, 3, 4.5, 8):
        stepped.clear()
        assert list(in_turns(step, [0, 10, 20], turns)) == expected[: int(turns)]
        assert len(stepped) == int(turns)
    assert list(islice(in_turns(step, [0, 10, 20], inf), 8)) == expected
