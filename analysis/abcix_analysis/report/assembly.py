"""From a store to a report."""

import base64
import contextlib
import os
import re
from collections import Counter
from collections.abc import Generator, Iterator, Mapping

import pandas as pd
from matplotlib.figure import Figure

from abcix_analysis.describe import listed
from abcix_analysis.figures.canvas import styles
from abcix_analysis.report import formats
from abcix_analysis.report.blocks import Plot, Section, Table, slug
from abcix_analysis.report.caveats import add_caveats, study_caveats
from abcix_analysis.report.drawing import drawing
from abcix_analysis.report.health import health_section
from abcix_analysis.report.latex_table import to_latex
from abcix_analysis.report.page import render
from abcix_analysis.report.reproduction import Reproduction, reproduction_sections
from abcix_analysis.report.study import StudyReport
from abcix_analysis.results import COLUMNS, Results
from abcix_core.errors import InputError
from abcix_experiments.spec.study import find_label
from abcix_experiments.store.folder import Folder, HeldError
from abcix_experiments.store.frames import read_rows
from abcix_experiments.store.reader import Store
from abcix_experiments.store.status import status

MANIFEST = ".files"


class Figures(Mapping[str, Figure]):
    """Each figure is drawn when it is asked for."""

    def __init__(self, plots: list[Plot]) -> None:
        self._plots = {plot.name: plot for plot in plots}

    def __getitem__(self, name: str) -> Figure:
        return self._plots[name].figure()

    def __contains__(self, name: object) -> bool:
        return name in self._plots

    def __iter__(self) -> Iterator[str]:
        return iter(self._plots)

    def __len__(self) -> int:
        return len(self._plots)


class Report:
    """What `abcix.report` returns. In a notebook it displays itself.

    Attributes:
        tables: A DataFrame for each table, by the name of its files, such as `comparison-d10`.
        figures: A Matplotlib figure for each figure, likewise. It is drawn when you ask for it.
        findings: The leading sentences of the report's sections.
        warnings: The warnings that the page highlights.
        path: The path of `index.html`.
    """

    def __init__(self, folder: Folder, title: str, sections: list[Section]) -> None:
        self._folder, self._title, self._sections = folder, title, sections
        blocks = [block for section in sections for block in section.blocks]
        self._tables = [block for block in blocks if isinstance(block, Table)]
        self._plots = [block for block in blocks if isinstance(block, Plot)]
        self.path = folder.show("index.html")
        self.tables: dict[str, pd.DataFrame] = {table.name: table.data.reset_index(drop=True) for table in self._tables}
        self.findings = [section.lead.strip() for section in sections if section.lead]
        self.warnings = [line for section in sections if section.warning for line in section.text]
        self.figures: Mapping[str, Figure] = Figures(self._plots)

    def __repr__(self) -> str:
        return f"<report {self.path}: {len(self.tables)} tables, {len(self.figures)} figures>"

    def _files(self) -> Generator[tuple[str, bytes], None, None]:
        with drawing(self._plots) as figures:
            for table in self._tables:
                for kind, convert in (("csv", formats.to_csv), ("md", formats.to_markdown), ("tex", to_latex)):
                    yield f"{table.name}.{kind}", convert(table).encode()
            page = render("page.html", self._title, self._sections).encode()
            yield from figures
        yield "index.html", page

    def _repr_html_(self) -> str:
        """With the figures inside, as a notebook's page cannot reach the files."""
        pictures = {
            plot.name: plot.files(plot.figure(), ["png"])[f"{plot.name}.png"] for plot in self._plots if not plot.folded
        }
        embedded = {name: base64.b64encode(png).decode() for name, png in pictures.items()}
        return render("sections.html", self._title, self._sections, embedded=embedded)

    def _write(self) -> list[str]:
        """Replace the last report's files. Any that the user has put beside them stay.

        Returns those that are out of date, because another program holds them open.
        """
        ours, earlier, held = [], [], []
        with contextlib.suppress(FileNotFoundError):
            earlier = self._folder.read(MANIFEST).decode(errors="replace").split()
        with contextlib.closing(self._files()) as files:  # an error ends the forks at once
            for name, data in files:
                ours.append(name)
                try:
                    self._folder.write(name, data)
                except HeldError:
                    if not self._holds(name, data):
                        held.append(name)
        for name in sorted(set(earlier) - set(ours)):
            try:
                if re.fullmatch(r"[\w-]+\.\w+", name):
                    self._folder.delete(name)
            except HeldError:
                held.append(name)
        self._folder.write(MANIFEST, "\n".join(dict.fromkeys(ours + held)).encode())
        return held

    def _holds(self, name: str, data: bytes) -> bool:
        with contextlib.suppress(OSError):
            return self._folder.read(name) == data
        return False


def _sections(studies: list[StudyReport], warnings: list[str]) -> list[Section]:
    """Among several studies, those that follow a paper get just their comparison with it."""
    look = styles(label for study in studies for label in study.shown)
    papers = [Reproduction(study, printed) for study in studies if (printed := study.results.study.printed)]
    sections = reproduction_sections(papers, look)
    add_caveats(sections, [*warnings, *(study_caveats(studies[0]) if len(studies) == 1 else ())])
    in_full = [study for study in studies if len(studies) == 1 or not study.results.study.printed]
    for study in in_full:
        name, own = study.results.study.name, study.sections(look)
        add_caveats(own, [*warnings, *study_caveats(study)])
        for section in own:
            section.title = f"{name}: {section.title}" if len(studies) > 1 else section.title
            for block in section.blocks if len(in_full) > 1 else ():
                block.name = f"{slug(name)}-{block.name}"
            sections.append(section)
    uses: Counter[tuple[type, str]] = Counter()
    for block in (block for section in sections for block in section.blocks):
        uses[key := (type(block), block.name)] += 1
        block.name += f"_{uses[key]}" * (uses[key] > 1)
    return sections


def _elsewhere(out: str | os.PathLike[str]) -> Folder:
    folder = Folder(out)
    if folder.is_file("index.html") and not folder.is_file(MANIFEST):
        raise InputError(
            f"{folder.show('index.html')} is not a report of abcix, and would be lost; name another folder"
        )
    return folder


def report(
    store: str | os.PathLike[str],
    *,
    baseline: str | None = None,
    zero: float | None = None,
    write: bool = True,
    out: str | os.PathLike[str] | None = None,
) -> Report:
    """Analyse a store, finished or not, and write its `report` folder.

    Args:
        store: A folder, or a URI such as s3://bucket/name.
        baseline: The label that the others are tested against. By default that of the spec.
        zero: Errors up to this count as 0 in comparisons. By default that of the spec.
        write: Whether to write the files.
        out: A folder to write to, in place of the store's own.

    Returns:
        A `Report`.

    >>> made = abcix.report("results", baseline="abc", write=False)
    >>> list(made.tables["comparison-d2"].algorithm)
    ['abc', 'abc-ix']
    """
    opened = Store(store)
    rows, progress = read_rows(opened, COLUMNS), status(opened)
    if not (reported := [study for study in progress.studies if not study.training]):
        raise InputError(f"{opened.folder.location}: its tuning has not finished; the same abcix tune command resumes")
    labels = [{c.label for c in study.configs} | {each.label for each in study.published} for study in reported]
    baseline = baseline and find_label(baseline, sorted(set().union(*labels)))
    studies = [
        StudyReport(opened, Results(study, rows, progress.failures, baseline if baseline in own else None, zero))
        for study, own in zip(reported, labels, strict=True)
    ]
    several_tables = sum(study.printed is not None for study in progress.studies) > 1
    title = "The paper, measured" if several_tables else listed([study.name for study in reported], 8)
    health = health_section(progress, [study.results for study in studies])
    sections = _sections(studies, health.text if health else [])
    folder = opened.folder.within("report") if out is None else _elsewhere(out)
    made = Report(folder, title, [health, *sections] if health else sections)
    try:
        held = made._write() if write else []
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"cannot write to {folder.location}: {reason}. --out puts the report elsewhere") from error
    if held:
        raise InputError(
            f"the report in {folder.location} is written, except for what another program holds open, which is out of "
            f"date: {listed(held, 8)}. Close it, and repeat the command"
        )
    return made
