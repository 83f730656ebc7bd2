"""Reading a CSV of printed means, as people and spreadsheets save it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from abcix_core.errors import InputError, normalize
from abcix_experiments.spec import under
from abcix_experiments.textfile import read_text

_KEYS = ("function", "table", "dimension")
_SYNONYMS = {"d": "dimension", "dim": "dimension", "dimensions": "dimension", "problem": "function"}
_MISSING = {"", "-", "--", "n/a", "na", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Row = tuple[int, list[str]]  # a line number and its cells


class Entry(NamedTuple):
    line: int
    table: str
    function: str
    dimension: int | None
    algorithm: str
    mean: float


def _heading(cell: str) -> str:
    return _SYNONYMS.get(normalize(cell), normalize(cell))


def _rows(text: str) -> list[Row]:
    """The header and what follows it. The delimiter is the one under which a header is found."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip().strip("\u200b") for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
        rows = [(line, cells) for line, cells in rows if any(cells)]
        for n, (_, cells) in enumerate(rows):
            if "function" in map(_heading, cells) and sum(map(bool, cells)) > 1:
                return [rows[n], *(row for row in rows[n + 1 :] if row[1] != cells and not row[1][0].startswith("#"))]
    raise InputError(
        "no header found; it needs the columns function, algorithm and mean, or function and one for each algorithm"
    )


def _plain(cell: str) -> str:
    """The mean of `1.5 ± 0.2`, in ASCII."""
    text = unicodedata.normalize("NFKC", cell.partition("±")[0]).lower().removeprefix("'")
    return re.sub("[‐-―−]", "-", text).strip()


def _cells(rows: list[Row]) -> Iterator[tuple[int, dict[str, str], str, str]]:
    """For each number: its line, its row by heading, its algorithm and its text."""
    (first, names), headings = rows[0], [_heading(name) for name in rows[0][1]]
    if repeated := [
        name for name, heading in zip(names, headings, strict=True) if name and headings.count(heading) > 1
    ]:
        raise InputError(f"line {first}: there are two columns {repeated[0]!r}")
    if "algorithm" in headings and "mean" not in headings:
        raise InputError(f"line {first}: there is a column algorithm, but no column mean")
    for line, cells in rows[1:]:
        if any(cell for cell, name in zip(cells, [*names, *[""] * len(cells)], strict=False) if not name):
            raise InputError(f"line {line}: more cells than headings; is a decimal comma also the delimiter?")
        row = dict(zip(headings, [*cells, *[""] * len(names)], strict=False))
        if "algorithm" in headings:
            found = [(row["algorithm"], row["mean"])]
        else:
            found = [
                (name, row[heading]) for name, heading in zip(names, headings, strict=True) if heading not in _KEYS
            ]
        for algorithm, cell in found:
            if _plain(cell) not in _MISSING:
                if not (algorithm and row["function"]):
                    raise InputError(f"line {line}: {cell!r:.40} has no function or no algorithm")
                yield line, row, algorithm, _plain(cell)


def _mean(text: str, marks: set[str]) -> float:
    """`marks` are the decimal marks that the file's unambiguous numbers use."""
    if not _NUMBER.fullmatch(text) or not math.isfinite(mean := float(text.replace(",", "."))):
        raise InputError(f"{text!r:.40} is not a number; write it like 1234.5 or 1.2e-3")
    if _MAYBE_THOUSANDS.fullmatch(text) and (marks or {"."}) != {text[-4]}:
        raise InputError(
            f"{text!r} could be {mean} or {1000 * mean:.0f}; write it as {text}e0, or without the separator"
        )
    return mean


def _dimension(text: str) -> int | None:
    if text and not re.fullmatch(r"\d{1,9}([.,]0+)?", text, re.ASCII):
        raise InputError(f"the dimension {text!r:.40} is not a whole number")
    return int(float(text.replace(",", "."))) if text else None


def read_printed(path: Path) -> list[Entry]:
    text, entries = read_text(path), []
    with under(path.name):
        cells = list(_cells(_rows(text)))
        marks = {mark for *_, cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell) for mark in ".," if mark in cell}
        for line, row, algorithm, cell in cells:
            with under(f"line {line}"):
                table, dimension = re.sub(r"[.,]0$", "", row.get("table", "")), _dimension(row.get("dimension", ""))
                entries.append(Entry(line, table, row["function"], dimension, algorithm, _mean(cell, marks)))
    return entries
