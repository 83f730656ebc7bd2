"""What a report is made of."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from abcix_analysis.figures.canvas import RC
from abcix_analysis.traces import Traces


def slug(text: str) -> str:
    """A safe file name."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:40] or "x"


class Bold(str):
    """A cell in bold."""


@dataclass
class Table:
    """`data` is for programs: the CSV file and the DataFrame. `header` and `rows` are for readers."""

    name: str
    title: str
    data: pd.DataFrame
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    folded: bool = False
    text_columns: int = 1  # the others are aligned right
    most_rows: int = 150  # on the page
    on_page: bool = True
    caveats: list[str] = field(default_factory=list)  # for its files; the page says them elsewhere

    @property
    def notes(self) -> list[str]:
        """The note and the caveats, without any that an earlier one holds."""
        texts = [" ".join(text.split()) for text in (self.note, *self.caveats)]
        return [text for n, text in enumerate(texts) if text and not any(f" {text}" in f" {e}" for e in texts[:n])]


@dataclass
class Plot:
    name: str
    title: str
    make: partial[Figure]
    note: str = ""
    folded: bool = False

    def load(self) -> None:
        """After this, making it reads nothing from the store."""
        for each in (*self.make.args, *self.make.keywords.values()):
            if isinstance(each, Traces):
                each.load()

    def figure(self) -> Figure:
        with matplotlib.rc_context(RC):
            return self.make()

    def files(self, figure: Figure, kinds: Sequence[str] = ("png", "pdf")) -> dict[str, bytes]:
        files = {}
        with matplotlib.rc_context(RC), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the report has its own warning
            for kind in kinds:
                figure.savefig(
                    buffer := io.BytesIO(), format=kind, metadata={"CreationDate": None} if kind == "pdf" else {}
                )
                files[f"{self.name}.{kind}"] = buffer.getvalue()
                figure.set_layout_engine("none")  # once is enough
        return files


@dataclass
class Section:
    title: str
    lead: str = ""  # the answer, set large
    text: list[str] = field(default_factory=list)
    blocks: list[Table | Plot] = field(default_factory=list)
    warning: bool = False
