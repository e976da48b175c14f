"""Users' own channels, and the fingerprints and seeds of their code."""

import pickle
import random
import shutil
from hashlib import sha256

import numpy as np
import pytest
import yaml

from absplace import InputError, load_scenario
from absplace.config.load import Entry
from absplace.plugins.plugin import Plugin
from absplace.scenario.algorithms import ConfiguredPlacer
from tests.support import SMALL

BASE = yaml.safe_load(SMALL)
LAW = """\
import numpy as np
def gain_db(users, sites, frequency):
    from parts.loss import slope
    print("called")
    distance = np.linalg.norm(users[:, None] - sites, axis=2)
    users[:] = 0
    return -slope() * np.log10(distance) - frequency / 1e8
"""


@pytest.fixture
def law(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "law.py").write_text(LAW)
    (tmp_path / "parts/loss.py").write_text("def slope():\n    from . import n\n    return n.N")
    (tmp_path / "parts/n.py").write_text("N = 20")
    return {"channel": {"model": f"{tmp_path}/law.py:gain_db"}}


@pytest.mark.parametrize("name", ["law.py:gain_db", "law:gain_db"])
def test_a_channel_gives_its_gains_and_follows_its_neighbours(law, name, tmp_path, capsys):
    (config := tmp_path / "c.yaml").write_text(SMALL)
    given, user = {"channel": {"model": name}}, np.array([[1.0, 0, 0]])
    first = load_scenario(config, given)
    (tmp_path / "parts/n.py").write_text("N = 30")
    second = load_scenario(config, given)
    assert first.gain_db(user, [1, 0, 100]).item() == pytest.approx(-64)
    assert second.gain_db(user, [1, 0, 100]).item() == pytest.approx(-84)
    assert first.channel_code != second.channel_code != load_scenario(BASE).channel_code == ""
    assert not capsys.readouterr().out


def test_hops_ask_a_channel_at_their_own_frequency(law):
    gateway = {"at": [[0, 0, 0]], "radio": {"frequency": "5 GHz"}}
    hops = load_scenario(BASE, law | {"gateway": gateway}).gateway.hops
    assert hops.channel.gain_db([0, 0, 0], [[0, 0, 100], [0, 0, 0]]).tolist() == [[-90, 0]]


@pytest.mark.parametrize("threaded", [False, True])
def test_sources_travel_without_their_folder(law, tmp_path, threaded):
    sent = pickle.dumps(Plugin.read("law.py:gain_db", tmp_path, threaded))
    shutil.rmtree(tmp_path / "parts")
    plugin, ends = pickle.loads(sent), (np.zeros((1, 3)), np.array([[0, 0, 10.0]]))
    options = {"frequency": 0}
    assert (
        plugin.evaluate(*ends, **options) if threaded else plugin.call(options, 0, *ends)
    ) == -20


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("np.zeros((len(s), len(u)))", r"shape \(7, 4\)"),
        ("np.full((len(u), len(s)), np.nan)", "returned nan between"),
        ("None", "returned None"),
        ("1 / 0", r"ZeroDivisionError.*bad.py, line 3"),
        ("np.random.default_rng(0).normal(size=(len(u), len(s)))", "asked twice"),
        ("np.full((len(u), len(s)), 80)", r"up to \+80 dB.*minus a loss"),
        ("np.full((len(u), len(s)), 1e-8)", r"up to \+1e-08 dB.*10 log10"),
    ],
)
def test_a_bad_channel_is_named_before_a_run(tmp_path, body, message):
    (tmp_path / "bad.py").write_text(f"import numpy as np\ndef f(u, s):\n    return {body}")
    with pytest.raises(InputError, match=f"bad.py:f: .*{message}"):
        load_scenario(BASE, {"channel": {"model": f"{tmp_path}/bad.py:f"}}).check()


def test_a_masked_gain_is_no_link(tmp_path):
    (tmp_path / "law.py").write_text(
        "import numpy as np\ndef f(u, s):\n    return np.ma.masked_less(-s[None, :, 2], -100)"
    )
    scenario = load_scenario(BASE, {"channel": {"model": f"{tmp_path}/law.py:f"}})
    assert scenario.gain_db([0, 0, 0], [[0, 0, 80], [0, 0, 120]]).tolist() == [[-80, -np.inf]]


def test_a_placers_threads_may_ask_the_channel(law, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "def place(problem, rng):\n"
        "    return ThreadPoolExecutor().submit(problem.capacity_at, problem.sites).result(5)"
    )
    problem = load_scenario(BASE, law).problem()
    found = Plugin.find("mine.py:place", tmp_path, {}).call({}, 0, problem, None)
    assert found == pytest.approx(problem.capacity)


def test_a_fingerprint_covers_neighbours_and_nothing_else(tmp_path):
    def fingerprint():
        return Plugin.find("mine.py:place", tmp_path, {}).fingerprint()

    source = b"import json\ndef place(problem, rng):\n    import helper"
    (tmp_path / "mine.py").write_bytes(source)
    (tmp_path / "json.py").write_text("hidden = 'by the real one'")
    seen = [fingerprint()]
    assert seen == [sha256(source).hexdigest()[:16]]
    for name, text in [("helper", "import deep"), ("deep", "import helper"), ("deep", "x = 1")]:
        (tmp_path / f"{name}.py").write_text(text)
        seen.append(fingerprint())
    assert len(set(seen)) == 4


def test_the_global_generators_repeat_for_each_row_and_are_put_back(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import random, numpy as np\nDRAWS = []\ndef place(problem, rng):\n"
        "    DRAWS.append((rng.random(), np.random.rand(), random.random()))\n    return [0]"
    )
    scenario = load_scenario(BASE)
    placer = ConfiguredPlacer.of(Entry(name="mine.py:place"), tmp_path, frozenset())
    before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    for trial in (0, 1, 0):
        placer.place(scenario.problem(), scenario, trial)
    first, other, again = placer.plugin.load().__globals__["DRAWS"]
    assert first == again
    assert len({*first, *other}) == 6
    assert first[0] == scenario.generator(0, "algorithm mine.py:place").random()
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before  # noqa: NPY002
