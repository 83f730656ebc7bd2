"""The means in a printed table. Whatever is not read as one is named."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from abcix_core.errors import InputError, under
from abcix_experiments.published import header as headers
from abcix_experiments.published.header import Column
from abcix_experiments.published.names import builtin_name, split_dimension, split_function, split_statistic
from abcix_experiments.published.numbers import Number, decimal_marks, is_missing, is_spread, read_number, read_whole
from abcix_experiments.published.sheets import Cell, Row, Sheet, readings, text_of

_NO_HEADER = (
    "no header found; it needs the columns function, algorithm and mean, or function and one for each algorithm"
)


class Entry(NamedTuple):
    place: str
    table: str
    function: str
    name: str  # printed beside the function's number
    dimension: int | None
    algorithm: str
    cell: Cell


def _starts(rows: list[Row]) -> list[int]:
    """Where headers are. Without a known heading, it is the row above the first function."""
    found = [n for n, row in enumerate(rows) if headers.is_header(row)]
    if found:
        return [n for n in found if not (n - 1 in found and headers.continues_header(rows[n], rows[n - 1]))]
    for n, (row, below) in enumerate(itertools.pairwise(rows)):
        if headers.has_numbers(row) and len(row.cells) > 1:
            break
        if any(row.cells[1:]) and builtin_name(split_function(text_of(below.cells[0]))[0]):
            rows[n] = Row(row.place, ["function", *row.cells[1:]])
            return [n]
    return []


class PrintedTable:
    def __init__(self, path: Path) -> None:
        self.entries: list[Entry] = []
        self.ignored: dict[str, list[str]] = defaultdict(list)  # by kind
        self._dimension: int | None = None  # as the last title stated it
        sheets = next((each for each in readings(path) if any(_starts(sheet.rows) for sheet in each)), None)
        if sheets is None:
            raise InputError(_NO_HEADER)
        for sheet in sheets:
            self._read_sheet(sheet)
        self._in_workbook, self._marks = bool(sheets[0].name), decimal_marks(entry.cell for entry in self.entries)

    def number(self, entry: Entry) -> Number:
        """Only cells that are used have to be numbers. So a footer or a column of remarks does no harm."""
        with under(entry.place):
            return read_number(entry.cell, self._marks, self._in_workbook)

    def _read_sheet(self, sheet: Sheet) -> None:
        rows, self._dimension = sheet.rows, split_dimension(sheet.name)[1]
        spans = []
        for start in _starts(rows):
            end = start + 1
            while end < len(rows) and headers.continues_header(rows[end], rows[start]):
                end += 1
            above = start > 0 and not headers.has_numbers(rows[start - 1]) and any(rows[start - 1].cells[1:])
            spans.append((start - (above and end == start + 1 and headers.lacks_upper_row(rows[start])), end))
        if not spans:
            self.ignored["sheets without a header"] += [sheet.name] if rows else []
            return
        for row in rows[: spans[0][0]]:
            if not self._is_title(row):
                self.ignored["lines above the header"].append(row.place)
        for (start, end), (stop, _) in zip(spans, [*spans[1:], (len(rows), 0)], strict=True):
            with under(rows[start].place):
                columns = headers.read_header(rows[start:end], rows[end:stop])
            self._read_body(columns, rows[end:stop], sheet.spaced)

    def _is_title(self, row: Row) -> bool:
        """Whether it states the dimension of what follows."""
        text = ", ".join(text_of(cell) for cell in row.cells if cell != "")
        stated = split_dimension(re.sub(r"(?i)^n(?= ?= ?\d+$)", "D", text))[1]
        if stated is None or (headers.has_numbers(row) and len(text) > 12 and sum(c != "" for c in row.cells) > 1):
            return False
        self._dimension = stated
        return True

    def _read_body(self, columns: list[Column], rows: list[Row], spaced: bool) -> None:
        keys = {column.key: n for n, column in enumerate(columns) if column.key}
        above: dict[str, Cell] = {}
        for row in rows:
            if self._is_title(row):
                above.pop("dimension", None)
                continue
            if text_of(row.cells[0]).startswith("#") or not any(cell != "" for cell in row.cells[1:]):
                self.ignored["lines without numbers"].append(row.place)
                above["function"], above["name"] = row.cells[0], ""
                continue
            cells = [*row.cells, *[""] * (len(columns) - len(row.cells))]
            with under(row.place):
                if spaced and len(row.cells) != len(columns):
                    raise InputError(f"{len(row.cells)} cells for {len(columns)} columns; separate them with tabs")
                stated = {key: cells[n] for key, n in keys.items() if cells[n] != ""}
                if "function" in stated or "name" in stated:
                    stated = {"function": stated.get("name", ""), "name": "", **stated}
                above |= stated
                numbers = [(column, cell) for column, cell in zip(columns, cells, strict=True) if not column.key]
                self.entries += self._read_row(row, numbers, set(keys), stated, above)

    def _read_row(
        self,
        row: Row,
        numbers: list[tuple[Column, Cell]],
        keys: set[str],
        stated: dict[str, Cell],
        known: dict[str, Cell],
    ) -> Iterator[Entry]:
        """`stated` are the row's own keys, and `known` those after filling down."""
        if any(cell != "" and not column.title for column, cell in numbers):
            raise InputError("more cells than headings; is a decimal comma also the delimiter?")
        other_statistic = "statistic" in stated and split_statistic(text_of(stated["statistic"]))[1] != "mean"
        if other_statistic or (not stated and all(is_spread(cell) or is_missing(cell) for _, cell in numbers)):
            self.ignored["lines of other statistics"].append(row.place)
            return
        if "statistic" in keys and "statistic" not in stated:
            self.ignored["lines that name no statistic"].append(row.place)
            return
        for key in sorted(keys & {"function", "algorithm"}):
            if key not in known or not stated:
                raise InputError(f"it has no {key}; name it on the first line of its group")
        dimension = self._row_dimension(known)
        for column, cell in (pair for pair in numbers if pair[0].title):
            if column.statistic == "other" or bool(column.subject) == ({"function", "algorithm"} <= keys):
                self.ignored["columns"].append(repr(column.title))
                continue
            function, own_dimension = split_dimension(
                text_of(known["function"]) if "function" in keys else column.subject
            )
            function, name = split_function(function)
            algorithm = text_of(known.get("algorithm", column.subject))
            if is_missing(cell):
                self.ignored["empty cells"].append(f"{row.place} ({algorithm})")
                continue
            table = re.sub(r"[.,]0$", "", text_of(known.get("table", "")))
            name = name or text_of(known.get("name", ""))
            yield Entry(
                row.place, table, function, name, column.dimension or own_dimension or dimension, algorithm, cell
            )

    def _row_dimension(self, known: dict[str, Cell]) -> int | None:
        if "dimension" not in known or is_missing(known["dimension"]):
            return self._dimension
        if (
            self.entries
            and self.entries[-1].dimension is None
            and self.entries[-1].table == text_of(known.get("table", ""))
        ):
            raise InputError(
                f"it states a dimension, but {self.entries[-1].place} has none; state it on a group's first line"
            )
        return split_dimension(text_of(known["dimension"]))[1] or read_whole(known["dimension"], "dimension")
