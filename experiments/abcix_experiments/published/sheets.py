"""A text file or a workbook as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from abcix_core.errors import InputError
from abcix_experiments.textfile import MAX_BYTES, decode, read_bytes
from abcix_experiments.time_limit import CutShortError, within

WORKBOOK_SECONDS = 60.0
MOST_CELLS = 10_000_000

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLAIN = re.compile(r"[\w.+-]*", re.ASCII)
_RULE = re.compile(r"[\s|:+=_-]*|\s*\\(hline|\w+rule|cline|begin|end|centering)\b[^&]*")
_BETWEEN_WORDS = r"(?<![±×\s])\s+(?![±×(\[\s])"

Cell: TypeAlias = str | float  # a float only where a workbook holds a number


class Row(NamedTuple):
    place: str  # for messages
    cells: list[Cell]


class Sheet(NamedTuple):
    name: str  # empty for a text file
    rows: list[Row]
    spaced: bool = False  # split at spaces, so that an empty cell leaves no trace


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _tidy(cell: object) -> Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):
        return cell
    text = re.sub(r"\\(?:textbf|mathbf|bm|textit|emph|mathrm|text|bf)\b|\*\*|[\u200b\ufeff\u00ad]", "", str(cell))
    return " ".join(re.sub("[{}$]", "", text).split())


def _sheet(name: str, lines: Iterator[tuple[int, list[object]]], spaced: bool = False) -> Sheet:
    where = f"sheet {name}, row" if name else "line"
    rows = (Row(f"{where} {number}", [*map(_tidy, cells)]) for number, cells in lines)
    return Sheet(name, [row for row in rows if any(cell != "" for cell in row.cells)], spaced)


def _workbook(raw: bytes) -> list[Sheet] | str:
    """Or what is wrong with it."""
    from python_calamine import CalamineWorkbook

    try:
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(raw)), []
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            if (sheet.total_height + 1) * (sheet.total_width + 1) > MOST_CELLS:
                return f"sheet {name} has more than the limit of {MOST_CELLS:,} cells"
            sheets.append(_sheet(name, enumerate(map(list, sheet.to_python(skip_empty_area=False)), 1)))
    except BaseException as error:  # a panic in the library is no `Exception`
        return str(error)[:200]
    return sheets


def _delimited(text: str, delimiter: str) -> Iterator[tuple[int, list[object]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for cells in reader:
            yield reader.line_num, [*cells]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _split(text: str, pattern: str) -> Iterator[tuple[int, list[object]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if not _RULE.fullmatch(line):
            bare = re.sub(r"^\s*\||\|\s*$|\\\\.*", "", line)
            yield number, [*re.split(pattern, bare.strip())]


def readings(path: Path, most_bytes: int = MAX_BYTES) -> Iterator[list[Sheet]]:
    """A workbook's sheets, or a text under each delimiter in turn. The caller takes the first that makes sense."""
    raw = read_bytes(path, most_bytes)
    if raw.startswith(_WORKBOOK_MARKS):
        try:  # in a process of its own, as a small file can unpack to any size
            sheets = within(WORKBOOK_SECONDS, lambda: _workbook(raw))
        except CutShortError as error:
            sheets = str(error)
        if isinstance(sheets, str):
            raise InputError(f"not a workbook that can be read: {sheets}")
        yield sheets
        return
    text = decode(raw)
    for delimiter in "\t;,":
        yield [_sheet("", _delimited(text, delimiter))]
    for pattern in (r"\|", "&"):
        yield [_sheet("", _split(text, pattern))]
    for pattern in (r"\s{2,}", _BETWEEN_WORDS):
        yield [_sheet("", _split(text, pattern), spaced=True)]
