import io
import zipfile

import openpyxl
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.data import read
from bioenergetics_jax.tables import limits


def altered_workbook(change):
    """A small workbook, with `change` applied to its dict of parts."""
    book = openpyxl.Workbook()
    for row in (["age", "length"], [1, 100]):
        book.active.append(row)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    change(parts)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def add_rows(parts, rows):
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"</sheetData>", rows + b"</sheetData>")


def test_a_workbook_that_unpacks_to_a_huge_one(load):
    content = altered_workbook(lambda parts: add_rows(parts, b" " * 40_000_000))
    assert len(content) < 100_000
    with pytest.raises(InputError, match="unpacks to far more"):
        load("ages", content)


def test_a_far_cell_is_refused_unless_it_is_only_formatted(load):
    far = b'<row r="1048576"><c r="XFD1048576"%b</row>'
    with pytest.raises(InputError, match="16,384 columns"):
        load("ages", altered_workbook(lambda parts: add_rows(parts, far % b"><v>1</v></c>")))
    content = altered_workbook(lambda parts: add_rows(parts, far % b' s="0"/>'))
    assert len(load("ages", content).fish) == 1


@pytest.mark.parametrize("tag", [b'<c r="BXA30000">', b'<c s="<" r="BXA30000">'])
def test_a_stray_cell_that_makes_a_vast_empty_sheet(load, tag):
    row = b'<row r="30000">%b<v>1</v></c></row>' % tag
    with pytest.raises(InputError, match="nearly all empty"):
        load("ages", altered_workbook(lambda parts: add_rows(parts, row)))


def test_the_name_of_a_picture_is_no_address(load):
    drawing = {"xl/drawings/drawing1.xml": b'<xdr:cNvPr descr="DSC01234.jpg"></xdr:cNvPr>'}
    assert len(load("ages", altered_workbook(lambda parts: parts.update(drawing))).fish) == 1


def test_cells_without_addresses_are_measured_too(load):
    cell = b"<c><v>1</v></c>"
    rows = b"<row>%b</row>" % (cell * 1500) + b"<row>%b</row>" % cell * 50_000
    with pytest.raises(InputError, match="cells, and the limit"):
        load("ages", altered_workbook(lambda parts: add_rows(parts, rows)))


def test_one_long_text_in_many_cells(load):
    def change(parts):
        parts["xl/sharedStrings.xml"] = b"<sst><si><t>%b</t></si></sst>" % (b"x" * 1_000_000)
        add_rows(parts, b'<row><c t="s"><v>0</v></c></row>' * 1000)

    with pytest.raises(InputError, match="unpacks to far more"):
        load("ages", altered_workbook(change))


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 500 MB"):
        read(ages=tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("ages", lambda: "age,length\n" + "1,9\n" * (limits.MAX_ROWS + 1), "5,000,001 rows"),
        ("ages", lambda: "age,length\n1,9" + "," * 5000, "columns"),
        ("ages", lambda: "x" * 1_000_000, "too long"),
        ("ages", lambda: "age,length\n300,100\n400,100\n", "limit of 250 years"),
        ("ages", lambda: "age,length\n1,1e9\n", "limit of 20 m"),
        ("tags", lambda: "L1,L2,dt (years)\n100,150,1e6\n", "limit of 200 years"),
        ("temperature", lambda: "date,temp\n1850-01-01,4\n2150-01-01,4\n", "limit is 200 years"),
    ],
)
def test_limits(load, kind, text, cause):
    with pytest.raises(InputError, match=cause):
        load(kind, text())
