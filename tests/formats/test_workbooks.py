import datetime
import zipfile

import pytest
from openpyxl import Workbook

from absplace import InputError
from absplace.formats import files, workbooks
from absplace.formats.coordinates import Context
from absplace.formats.links import read_gain_table
from absplace.formats.points import read_users

USERS = [["Name", "X", "Y", "Rate (Mb/s)"], ["Caf\u00e9", 1.234, -2, 5], [7, "1200", 4.5, None]]


@pytest.fixture
def book(tmp_path):
    """Write sheets of rows; `edits` replace bytes of the XML, as other programs write it."""

    def book(edits=(), **sheets):
        workbook, path = Workbook(), tmp_path / "book.xlsx"
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                # With lxml installed, openpyxl writes an empty value in its other form.
                for old, new in [(b"<v></v>", b"<v />"), *edits]:
                    data = data.replace(old, new)
                archive.writestr(name, data)
        return path

    return book


def read(path, layer=None):
    return read_users(path, None, min_rate=2e6, context=Context("users", layer))[0]


def test_the_one_sheet_of_users_is_found_and_read(book):
    rows = [["Our users"], [], *USERS, ["Total", "=SUM(B4:B5)", "=SUM(C4:C5)"]]
    rows = [[None, *row] for row in rows]
    users = read(book([(b'ref="A1:E6"', b'ref="A1"')], Notes=[["See over"]], Users=rows))
    assert users.names == ("Caf\u00e9", "7")
    assert users.positions.tolist() == [[1.234, -2, 0], [1200, 4.5, 0]]
    assert users.min_rate.tolist() == [5e6, 2e6]


def test_a_sheet_must_be_named_where_several_could_be_meant(book):
    path = book(Monday=USERS, Tuesday=[["x", "y"], [8, 9]])
    with pytest.raises(InputError, match=r"'Monday', 'Tuesday' .* name one in users\.layer"):
        read(path)
    assert read(path, "tuesday").positions.tolist() == [[8, 9, 0]]
    with pytest.raises(InputError, match="did you mean 'Monday'"):
        read(path, "Mondy")


def test_a_cell_that_is_merged_down_holds_for_each_row(book):
    rows = [["Our users"], ["x", "y", "z"], [], [1, 2, 25], [3, 4], [5, 6]]
    spans = ("A1:C1", "A2:A3", "B2:B3", "C2:C3", "C4:C5")
    merges = "".join(f'<mergeCell ref="{span}"/>' for span in spans)
    edit = (b"</sheetData>", f"</sheetData><mergeCells>{merges}</mergeCells>".encode())
    assert read(book([edit], Users=rows)).positions.tolist() == [[1, 2, 25], [3, 4, 25], [5, 6, 0]]


def test_a_formula_gives_its_stored_value_unless_that_is_a_stand_in(book):
    rows, stored = [["x", "y"], ["=3-3", 2]], (b"<v />", b"<v>0</v>")
    computed = (b'fullCalcOnLoad="1"', b"")
    assert read(book([stored, computed], Users=rows)).positions.tolist() == [[0, 2, 0]]
    with pytest.raises(InputError, match="no stored value"):
        read(book([stored], Users=rows))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([10, 50, "=1+1"], "row 2, z: the formula '=1.1' has no stored value"),
        ([10, 50, datetime.date(2024, 5, 1)], "row 2, z: .* is a date"),
        ([datetime.time(10, 30), 50, 0], "row 2, lon: .* is a date or a time"),
        ([10, "#N/A", 0], "row 2, lat: '#N/A' is not an angle"),
    ],
)
def test_a_cell_without_its_number_is_named(book, row, message):
    with pytest.raises(InputError, match=message):
        read(book(Users=[["lon", "lat", "z"], row]))


def test_old_damaged_and_oversized_workbooks_are_refused(book, write, monkeypatch):
    with pytest.raises(InputError, match=r"old \.xls workbook.*save it as plain \.xlsx"):
        read(write("users.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))
    with pytest.raises(InputError, match="damaged"):
        read(book([(b"</row>", b"")], Users=USERS))
    monkeypatch.setattr(workbooks, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="over 10 cells"):
        read(book(Users=USERS))
    monkeypatch.setattr(workbooks, "check_archive", lambda path: files.check_archive(path, 999))
    with pytest.raises(InputError, match="unpacks to over"):
        read(book(Users=USERS))


def test_a_gain_table_may_be_a_workbook(book):
    header = ["user_x", "user_y", "user_z", "site_x", "site_y", "site_z", "gain_db"]
    path = book(Gains=[header, [0, 0, 0, 5, 5, 50, -80.5], [0, 0, 0, 9, 9, 50, "-inf"]])
    assert read_gain_table(path, 2.4e9)[0].gains.tolist() == [[-80.5, -float("inf")]]
