"""Small files, one for each format, and workbooks made on the spot."""

import io
from pathlib import Path

import pytest

FILES = Path(__file__).parent / "files"
SAMPLES = sorted(path.name for path in FILES.iterdir())


def sample(name):
    return (FILES / name).read_text(encoding="utf-8")


def workbook(**sheets):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def noted(network, words):
    return sum(words in note for note in network.notes) == 1
