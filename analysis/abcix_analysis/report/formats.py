"""A table as CSV, Markdown and LaTeX. In each, text stays text."""

import re

from abcix_analysis.report.blocks import Bold, Table
from abcix_analysis.report.latex import escape

LONG_TABLE = 45  # rows that fit on a page


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def to_csv(table: Table) -> str:
    texts = {name: column.map(_inert) for name, column in table.data.items() if column.dtype.kind == "O"}
    return str(table.data.assign(**texts).to_csv(index=False, lineterminator="\n"))


def _markdown(cell: str) -> str:
    text = re.sub(r"([\\`*_\[\]<>|$~&])", r"\\\1", " ".join(cell.split()))
    return f"**{text}**" if isinstance(cell, Bold) else text


def to_markdown(table: Table) -> str:
    rule = ["---" if n < table.text_columns else "--:" for n in range(len(table.header))]
    lines = [map(_markdown, table.header), rule, *(map(_markdown, row) for row in table.rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + (table.note and f"\n{_markdown(table.note)}\n")


def _latex(cell: str) -> str:
    text = escape(" ".join(cell.split()))
    return rf"\textbf{{{text}}}" if isinstance(cell, Bold) else text


def to_latex(table: Table) -> str:
    """Needs booktabs, and longtable for a table of more than a page."""
    environment = "longtable" if len(table.rows) > LONG_TABLE else "tabular"
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (table.header, *table.rows))
    lines = [
        f"% {_latex(table.title)}. {_latex(table.note)}",
        rf"\begin{{{environment}}}{{{columns}}}",
        r"\toprule",
        header,
        r"\midrule" + (r"\endhead" if environment == "longtable" else ""),
        *rows,
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"
