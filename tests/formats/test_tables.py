import io

import numpy as np
import pandas as pd
import pytest

from absplace import InputError
from absplace.formats.links import read_gain_table
from absplace.formats.points import read_users
from absplace.formats.tables import write_table
from absplace.scene.frame import Frame
from tests.support import collection, feature

CLEAN = "name,x,y,z,min_rate\nCaf\u00e9,1.5,-2.25,0,5 Mb/s\nDepot,1200,4,1.5,\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("-2.25", '"-2,25"'),
    "letter case": CLEAN.replace("name,x,y,z,min_rate", " Name ,X,Y,Height (m),Min Rate"),
    "unit in the header": CLEAN.replace("min_rate", "rate_kbps").replace("5 Mb/s", "5000"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "title": "Users, by x and y\n\n" + CLEAN,
    "padding": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "thousands spaces": CLEAN.replace("1200", "1\u00a0200"),
    "thousands commas": CLEAN.replace("1200", '"1,200.0"'),
    "thousands points": SEMICOLONS.replace("1200", "1.200,0"),
    "nul padding": CLEAN.replace("Depot", "Depot\0\0"),
    "short row": CLEAN.removesuffix(",\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_files_users(write, form):
    users, _ = read_users(write("users.csv", FORMS[form]), None, min_rate=2e6)
    assert users.names == ("Caf\u00e9", "Depot")
    assert users.positions.tolist() == [[1.5, -2.25, 0], [1200, 4, 1.5]]
    assert users.min_rate.tolist() == [5e6, 2e6]


def test_a_stray_byte_spoils_no_other_name(write, caplog):
    text = "name,x,y\n\u00c5\u00e4\u00f6\u00e9,1,2\n".encode() + b"a\xff,3,4"
    users, _ = read_users(write("users.csv", text), None, min_rate=1)
    assert users.names == ("\u00c5\u00e4\u00f6\u00e9", "a\ufffd")
    assert "not valid UTF-8" in caplog.text


def test_another_code_page_is_warned_of_and_can_be_named(write, caplog):
    path = write("users.csv", "name,x,y\n\u0414\u043e\u043c,1,2".encode("cp1251"))
    read_users(path, None, min_rate=1)
    assert "read as Windows-1252" in caplog.text
    assert read_users(path, None, 0, 1, "cp1251")[0].names == ("\u0414\u043e\u043c",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\ty\n1,234\t5", "line 2, x: the comma .* decimals or thousands"),
        ("x;y\n1.234;5,5", "line 2, x: the point .* thousands"),
        ("x,y\n1,5,2,5", "line 2 has more cells"),
        ("x,y\n1,2\n\n3,nan", "line 4, y: 'nan' is not a finite"),
        ("x,y\n1,", "line 2, y: the cell is empty"),
        ("x,y,rate\n1,2,5", "line 2, min_rate: '5' has no unit"),
        ("x,y,rate (MB/s)\n1,2,5", "unknown unit"),
        ("x,y,priority\n1,2,0", "priority: must be more than 0"),
        ('x,y,name\n1,2,"a\n3,4,b\n5,6,c', "line 2 opens a quote"),
        ("x,X,y\n1,2,3", "both give x"),
        ("x,x,y\n1,2,3", "both give x"),
        ("a,b\n1,2", "no header names the columns x, y, or lon, lat"),
        ("x,z\n1,2", "the header has no column y"),
        ("x,y\n", "no rows"),
        ("", "empty"),
        (b"PK\x03\x04", "workbook"),
        ("lon,lat\n35.7,139.7", "line 2: .*swapped"),
        ("lon,lat\n60.17,24.94", "line 2 is .* km from the scene: longitude and latitude are sw"),
        ("lon,lat\n0,0", "km from the scene: correct or delete"),
        ("x,y\n24.94,60.17", "look like degrees"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(write, text, message):
    with pytest.raises(InputError, match=r"users\.csv: .*" + message):
        read_users(write("users.csv", text), Frame(24.9, 60.1), min_rate=1)


def test_users_in_degrees_agree_between_csv_and_geojson(write):
    point = feature("Point", [0.001, 0.001], Name="A", height="10 ft", min_rate="2 Mb/s")
    for path in (
        write("a.csv", "Latitude,Longitude,name,height,rate\n0.001,0.001,A,10 ft,2Mbps"),
        write("a.geojson", collection(point)),
    ):
        users, _ = read_users(path, Frame(0, 0))
        np.testing.assert_allclose(users.positions, [[111.319, 110.574, 3.048]], atol=1e-3)
        assert (users.names, users.min_rate.tolist()) == (("A",), [2e6])


def test_names_stay_text_in_a_spreadsheet_and_read_back_whole(tmp_path):
    names = ("=1+1", "+a", "-b", "@c", 'say "hi", twice', "#3", "two\nlines")
    write_table(tmp_path / "out.csv", pd.DataFrame({"name": names, "x": -1.0, "y": 2}))
    written = pd.read_csv(tmp_path / "out.csv")
    assert written.name[:4].tolist() == ["'=1+1", "'+a", "'-b", "'@c"]
    assert (written.x == -1).all()
    assert read_users(tmp_path / "out.csv", None, min_rate=1)[0].names == names


def test_floats_are_written_short_in_columns_of_any_type(tmp_path):
    values = [0.1 + 0.2, 2e6, None]
    frame = pd.DataFrame({kind: pd.Series(values, dtype=kind) for kind in ("float", "object")})
    write_table(tmp_path / "out.csv", frame)
    assert (tmp_path / "out.csv").read_text() == "float,object\n0.3,0.3\n2000000,2000000\n,\n"


HEADER = "user_x,user_y,user_z,site_x,site_y,site_z,gain_db\n"


def npz(**changes):
    arrays = {"users": np.eye(3)[:2], "sites": 9 * np.eye(3), "gain_db": np.full((2, 3), -80.0)}
    np.savez(
        buffer := io.BytesIO(), **{k: v for k, v in (arrays | changes).items() if v is not None}
    )
    return buffer.getvalue()


def test_a_csv_gain_table_has_no_path_where_a_link_is_absent(write, caplog):
    rows = "0,0,0,5,5,50,-80\n0,0,0,9,9,50,-inf\n1,0,0,9,9,50,-90 dB\n"
    table, _ = read_gain_table(write("gains.csv", HEADER + rows), 2.4e9)
    assert table.gains.tolist() == [[-80, -np.inf], [-np.inf, -90]]
    assert "1 of 4 links are absent" in caplog.text
    with pytest.raises(InputError, match="line 2 and line 5 give one link two gains"):
        read_gain_table(write("gains.csv", HEADER + rows + "0,0,0,5,5,50,-81"), 2.4e9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npz(gain_db=[[-1, -1, -1], [-1, -1, np.nan]]), "user 1 to site 2: the gain is nan"),
        (npz(gain_db=np.ones((2, 3))), "which are negative"),
        (npz(gain_db=-np.ones((3, 2))), "a row for each of the 2 users"),
        (npz(gain_db=[[-80, -80, -80], [-80, -9, -80]]), r"gain_db\[1, 1\].* 49 dB above free"),
        (npz(sites=None), "needs 'sites'"),
        (npz(users=np.ones((2, 3))), "users 0 and 1 are at one position"),
        (npz(users=np.array([{}, {}])), "damaged"),
        (npz()[:200], "damaged"),
    ],
    ids=range(8),
)
def test_a_bad_npz_gain_table_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_gain_table(write("gains.npz", content), 2.4e9)
