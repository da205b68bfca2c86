"""Small files, one for each format, and workbooks made on the spot."""

import io
import zipfile
from pathlib import Path

import pytest

FILES = Path(__file__).parent / "files"
SAMPLES = sorted(path.name for path in FILES.iterdir())


def sample(name):
    return (FILES / name).read_text(encoding="utf-8")


def workbook(**sheets):
    """A cell is a value, or a value and its number format."""
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row, cells in enumerate(rows, 1):
            for column, cell in enumerate(cells, 1):
                value, code = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.cell(row, column, value).number_format = code
    saved = io.BytesIO()
    book.save(saved)
    return repacked(saved.getvalue())


def repacked(data, edit=bytes):
    """Edit each part. The time of saving goes, so that seeded tests meet the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            if name != "docProps/core.xml":
                new.writestr(zipfile.ZipInfo(name), edit(old.read(name)), zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def noted(network, words):
    return sum(words in note for note in network.notes) == 1
