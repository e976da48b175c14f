import re

import numpy as np
import pytest

from absplace import InputError, units
from absplace.config.load import load_config, parse_overrides
from absplace.config.yaml_text import dump_yaml, parse_yaml
from tests.support import CONFIGS, SMALL


@pytest.mark.parametrize(
    ("kind", "value", "spellings"),
    [
        (units.RATE, 5e6, ["5 Mb/s", "5 Mbps", "5Mbit/s", "5e6 b/s", "5000 kbps", "5,0 mbps"]),
        (units.POWER, 0.1, ["0.1 W", "100 mW", "20 dBm", "\u221210\u00a0dBW", "1e5 \u00b5W"]),
        (units.FREQUENCY, 2.4e9, ["2.4 GHz", "2400MHz", "2,4 ghz"]),
        (units.LENGTH, 3.048, [3.048, "3.048 m", "10 ft", "10'", "9'12\"", "0.003048 km"]),
    ],
)
def test_units_as_people_spell_them(kind, value, spellings):
    assert [kind.parse(text) for text in spellings] == pytest.approx([value] * len(spellings))


@pytest.mark.parametrize(
    "text", [5e6, "5", "5 MB/s", "5 MHz", "1,500 kb/s", "nan Mb/s", "1e999 b/s", True, None, ""]
)
def test_a_rate_that_could_be_misread_is_refused(text):
    with pytest.raises(InputError):
        units.RATE.parse(text)


def test_yaml_has_none_of_its_traps():
    tree = {"a": 5e6, "b": "no", "c": 10, "d": "1:30", "e": "2020-01-01", "f": "1e3"}
    assert parse_yaml("{a: 5e6, b: no, c: 010, d: 1:30, e: 2020-01-01, f: '1e3'}") == tree
    assert parse_yaml(dump_yaml(tree)) == tree
    assert parse_yaml("a: &x {k: 1, j: 2}\nb: {<<: *x, k: 3}")["b"] == {"k": 3, "j": 2}


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL + "trials: 4", "line 9: the key 'trials' is repeated from line 8"),
        (SMALL + "trails: 4", "trails: unknown key; did you mean 'trials'"),
        (
            SMALL.replace("min_rate", "minrate"),
            "users.minrate: unknown key; did you mean 'min_rate'",
        ),
        (SMALL.replace("15 Mb/s", "15e6"), "users.min_rate: 15000000.0 has no unit; write it like"),
        (SMALL.replace("height: 53", "height: .nan"), "buildings.height: nan is not a finite"),
        (SMALL.replace("count: 12", "count: true"), "users.count: True is not a whole number"),
        (SMALL.replace("count: 12", "count: 0"), "users.count: 0 will not do"),
        (SMALL.replace("[6, 6, 3]", "[6, 6]"), "airspace.grid: [6, 6] has too few values"),
        (SMALL.replace("bandwidth: 20 MHz,", ""), "radio.bandwidth: this key is missing"),
        (SMALL.replace("grid: [20", "spacing: 5, grid: [20"), "channel: give one of grid or"),
        (SMALL.replace("area: [500, 400, 150]", ""), "area is missing"),
        (SMALL + "sweep: {users.cont: [1]}", "users.cont: unknown key; did you mean 'count'"),
        (SMALL + "sweep: {users.count: [5, 5]}", "repeats an earlier point"),
        (SMALL + "sweep: {users.count: []}", "sweep.users.count"),
        (SMALL + "sweep: {trials: [1]}", "trials cannot be swept"),
        (SMALL + "version: 2", "later absplace"),
        (SMALL + "limits:\n\tfleet: 2", "use spaces, not tabs"),
        (SMALL + "seed: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("", "a config holds keys and values"),
        ("a: &a [*a]", "an alias contains itself"),
        (BOMB, "over 200,000 values"),
        ("[" * 5000, "nested more than 64"),
        ("#" * 3_000_000, "over the limit of 2 MB"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_config_names_the_file_the_key_and_the_fix(write, text, message):
    with pytest.raises(InputError, match=r"bad\.yaml: .*" + re.escape(message)):
        load_config(write("bad.yaml", text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(write, small, encoding, line_end):
    saved = write(
        "saved.yaml", f"# Gr\u00f6\u00dfe\n{SMALL}".replace("\n", line_end).encode(encoding)
    )
    assert load_config(saved).base == load_config(small).base


def test_two_swept_keys_give_their_product_and_an_override_ends_a_sweep(small):
    sweep = parse_overrides(["sweep={users.count: [1, 2], area.2: [100, 200]}"])
    points = load_config(small, sweep).points
    assert [(p.users.count, p.area[2]) for p in points] == [(1, 100), (1, 200), (2, 100), (2, 200)]
    points = load_config(small, sweep | {"users.count": np.int64(7)}).points
    assert [(p.users.count, p.area[2]) for p in points] == [(7, 100), (7, 200)]


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_resolved_config_loads_again_as_the_same(write, path):
    resolved = load_config(path).resolved()
    assert load_config(write("again.yaml", dump_yaml(resolved))).resolved() == resolved
