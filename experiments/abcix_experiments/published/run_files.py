"""The two forms in which other people's runs come: a tidy table, and a folder of competition files."""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from abcix_core.errors import InputError, normalize, under
from abcix_core.problems.registry import Protocol
from abcix_experiments.published.names import heading
from abcix_experiments.published.numbers import decimal_marks, is_missing, read_number, read_whole
from abcix_experiments.published.sheets import Cell, Row, readings, text_of
from abcix_experiments.textfile import decode, read_bytes

MOST_BYTES = 64_000_000
COLUMNS = ("algorithm", "function", "dimension", "run", "error")

_SYNONYMS = {"trial": "run", "final-error": "error", "err": "error", "fes": "evaluations", "nfev": "evaluations"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?(e[+-]?\d+)?|inf(inity)?)", re.I | re.ASCII)
_FILE_NAME = re.compile(r"(.+)_F?(\d{1,3})_D?(\d{1,4})D?\.(txt|csv|dat)", re.I)


class PublishedRun(NamedTuple):
    place: str
    algorithm: str
    function: str  # as written
    dimension: int
    run: int
    error: float
    evaluations: int | None


def _key(cell: Cell) -> str:
    return heading(cell) or _SYNONYMS.get(normalize(text_of(cell)), normalize(text_of(cell)))


def _error(cell: Cell, marks: set[str]) -> float:
    if isinstance(cell, float) or ("," not in marks and _PLAIN_NUMBER.fullmatch(cell)):
        error = float(cell)
    elif is_missing(cell):
        raise InputError("the error is missing; for a run that failed, write inf")
    else:
        error = math.inf if cell.lower() == "inf" else read_number(cell, marks).value
    if not error > -1e-6:
        raise InputError(f"an error cannot be {error:g}; subtract the optimum from function values")
    return max(error, 0.0)


def _whole(cell: Cell, what: str) -> int:
    return int(cell) if isinstance(cell, str) and cell.isdecimal() and len(cell) < 15 else read_whole(cell, what)


def _header(rows: list[Row]) -> int | None:
    found = (n for n, row in enumerate(rows[:20]) if {"algorithm", "function"} <= set(map(_key, row.cells)))
    return next(found, None)


def _tidy_rows(header: Row, rows: list[Row], ignored: list[str]) -> Iterator[PublishedRun]:
    keys = [*map(_key, header.cells)]
    with under(header.place):
        for key in (*COLUMNS, "evaluations"):
            if keys.count(key) > 1 or (key in COLUMNS and key not in keys):
                raise InputError(f"there must be one column {key}; the columns are {', '.join(COLUMNS)}")
    ignored += [
        f"the column {text_of(c)!r}"
        for c, key in zip(header.cells, keys, strict=True)
        if key not in (*COLUMNS, "evaluations", "")
    ]
    place = keys.index("error")
    marks = decimal_marks(cell for row in rows for cell in row.cells[place : place + 1] if "," in text_of(cell))
    for row in (row for row in rows if row.cells != header.cells and not text_of(row.cells[0]).startswith("#")):
        try:
            if any(cell != "" for cell in row.cells[len(keys) :]):
                raise InputError("more cells than headings; is a decimal comma also the delimiter?")
            cells: dict[str, Cell] = dict(itertools.zip_longest(keys, row.cells, fillvalue=""))
            for key in (key for key in COLUMNS[:4] if cells[key] == ""):
                raise InputError(f"it has no {key}")
            used = cells.get("evaluations", "")
            yield PublishedRun(
                row.place,
                text_of(cells["algorithm"]),
                text_of(cells["function"]),
                _whole(cells["dimension"], "dimension"),
                _whole(cells["run"], "run"),
                _error(cells["error"], marks),
                None if used == "" else _whole(used, "number of evaluations"),
            )
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None


def read_table(path: Path, ignored: list[str]) -> Iterator[PublishedRun]:
    for sheets in readings(path, MOST_BYTES):
        starts = [_header(sheet.rows) for sheet in sheets]
        if any(start is not None for start in starts):
            for sheet, start in zip(sheets, starts, strict=True):
                if start is not None:
                    yield from _tidy_rows(sheet.rows[start], sheet.rows[start + 1 :], ignored)
                elif sheet.rows:
                    ignored.append(f"the sheet {sheet.name}")
            return
    raise InputError(f"no header found; it needs the columns {', '.join(COLUMNS)}")


def competition_files(folder: Path, ignored: list[str]) -> list[Path]:
    files = [file for file in sorted(folder.rglob("*")) if file.is_file() and not file.name.startswith(".")]
    ignored += [f"the file {file.name}" for file in files if not _FILE_NAME.fullmatch(file.name)]
    if not (found := [file for file in files if _FILE_NAME.fullmatch(file.name)]):
        raise InputError("it holds no file named like NAME_FUNCTION_D.txt")
    return found


def _matrix(file: Path) -> list[tuple[str, list[str]]]:
    lines = enumerate(decode(read_bytes(file)).split("\n"), 1)
    rows = [(f"line {n}", re.split(r"\s*[,;]\s*|\s+", line.strip(" \t,;"))) for n, line in lines if line.strip()]
    for place, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(f"{place}: {len(cells)} numbers, where {rows[0][0]} has {len(rows[0][1])}")
    return rows


def read_competition_file(file: Path, suite: str, protocol: Protocol) -> Iterator[PublishedRun]:
    """It has a column for each run and a row for each checkpoint, and perhaps a last row of evaluations."""
    name, number, dimension, _ = _FILE_NAME.findall(file.name)[0]
    rows = _matrix(file)
    checkpoints = len(protocol.checkpoints(1, 1)) if protocol.checkpoints else 0
    height = checkpoints + protocol.times_runs
    if rows and len(rows) != height == len(rows[0][1]):  # some entrants wrote a row for each run
        rows = [(f"column {n + 1}", [cells[n] for _, cells in rows]) for n in range(height)]
    if len(rows) != height:
        raise InputError(f"it has {len(rows)} rows, but a result file of {suite} has {height}")
    (place, errors), budget = rows[checkpoints - 1], protocol.budgets.get(int(dimension))
    first = protocol.checkpoints(budget, int(dimension))[0] if budget and protocol.checkpoints else 0
    for run, error in enumerate(errors, 1):
        with under(rows[-1][0]):
            used = _whole(rows[-1][1][run - 1], "number of evaluations") if protocol.times_runs else None
        if used is not None and budget and used < first and error != rows[0][1][run - 1]:
            used = budget  # the run went on improving after this count, so it is no count of evaluations
        with under(place):
            value = _error(error, set())
        yield PublishedRun(f"{file.name}, {place}", name, f"{suite}-f{int(number)}", int(dimension), run, value, used)
