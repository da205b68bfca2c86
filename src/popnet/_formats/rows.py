"""Rows of text cells, from delimited text. Workbooks give the same in `excel.py`."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from popnet._formats.headers import known_ends
from popnet._formats.options import Options
from popnet._formats.source import Source

SPACES = " "
COMMENT_SIGNS = ("#", "%", "//")
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\{.*)|(\S+)')
_SPACED_DECIMAL_COMMA = re.compile(r"[^\s,]+\s+[^\s,]+(?:\s+[^\s,]+(?:,\d[^\s,]*)?)+")
_SAMPLE = 200


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool  # it begins with a comment sign


@dataclass
class Rows:
    """A table that has yet to be read."""

    source: Source
    rows: Iterator[tuple[int, list[str], bool]]  # as Row, which is slower to make
    delimiter: str | None  # None in a workbook


def text_rows(source: Source, options: Options) -> Rows:
    declared = _SEP_LINE.match(source.text, 0, 1000)
    start = declared.end() if declared else 0
    delimiter = options.delimiter or (declared[1] if declared else _detect(source.text))
    delimiter = _NAMED.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise source.error(
            None, f"{delimiter!r} cannot part columns. Give one character, 'tab' or 'space'."
        )
    lines = enumerate(
        map(re.Match.group, _LINE.finditer(source.text, start)), source.line_at(start)
    )
    signs = COMMENT_SIGNS if options.comments else ()
    if delimiter == SPACES:
        return Rows(source, _spaced(lines, signs), delimiter)
    return Rows(source, _delimited(source, lines, delimiter, signs), delimiter)


def _spaced(
    lines: Iterator[tuple[int, str]], signs: tuple[str, ...]
) -> Iterator[tuple[int, list[str], bool]]:
    for line, text in lines:
        if '"' in text or "{" in text:
            cells = ["".join(parts).replace('""', '"') for parts in _WORD.findall(text)]
        else:
            cells = text.split()
        if signs and "#" in text:
            remarks = (at for at, cell in enumerate(cells) if at > 1 and cell.startswith("#"))
            cells = cells[: next(remarks, None)]
        if cells:
            yield line, cells, text.lstrip().startswith(signs)


def _delimited(
    source: Source, lines: Iterator[tuple[int, str]], delimiter: str, signs: tuple[str, ...]
) -> Iterator[tuple[int, list[str], bool]]:
    for line, text in lines:
        commented = text.lstrip().startswith(signs)
        if '"' not in text or commented:
            yield line, text.rstrip("\n").split(delimiter), commented
            continue
        try:
            yield line, _quoted(text, lines, delimiter), False
        except csv.Error as error:
            raise source.error(
                line, f"a quotation mark is out of place ({error}). Close it, or remove it."
            ) from None


def _quoted(text: str, lines: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
    """Split a row that has quotes, taking further lines while a quote is open."""

    def continued() -> Iterator[str]:
        # People pad a closing quote with spaces, which the strict reader would refuse.
        yield re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text) if '" ' in text else text
        for _, more in lines:
            yield more

    return next(csv.reader(continued(), delimiter=delimiter, skipinitialspace=True, strict=True))


def _detect(text: str) -> str:
    filled = (line[0].strip("\n ")[:10_000] for line in _LINE.finditer(text) if line[0].strip())
    sample = list(islice(filled, _SAMPLE))
    sample = [line for line in sample if not line.startswith(COMMENT_SIGNS)] or sample
    bare = [re.sub(r'"[^"]*"', "_", line) for line in sample]
    shares = {mark: sum(mark in line for line in bare) for mark in "\t;,|"}
    for line in sample[:20]:
        for mark in shares:
            if mark in line and 2 * shares[mark] >= len(bare) and known_ends(line.split(mark)):
                return mark
    best = max(shares, key=shares.__getitem__)
    if 2 * shares[best] < max(len(bare), 1):
        # Many title rows can outnumber a short table.
        headed = (m for m in shares for line in sample if m in line and known_ends(line.split(m)))
        return next(headed, SPACES)
    if best == "," and all(_SPACED_DECIMAL_COMMA.fullmatch(line) for line in bare if "," in line):
        return SPACES
    if best == "\t":
        aligned = len({line.count("\t") for line in bare}) > 1
        if aligned and len({len(line.split()) for line in bare}) == 1:
            return SPACES
    return best
