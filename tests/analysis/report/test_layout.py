"""Every kind of table fits a page of LaTeX and a browser's window, and its files say all that is needed to read it."""

import contextlib
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abcix
from abcix.tuning import search, space_of
from abcix_analysis.report import assembly
from abcix_analysis.report.blocks import Bold, Table
from abcix_analysis.report.latex import can_be_typeset, character_width, escape
from abcix_analysis.report.latex_table import ARTICLE, to_latex
from abcix_analysis.report.layout import panels
from support.helpers import compute_here, fill, needs, synthetic, write_objective, write_spec

RIVALS = ["EBOwithCMAR", "jSO", "LSHADE_SPACMA", "MM_OED", "DES"]
RIVALS += ["IDEbestNsize", "RB-IPOP-CMA-ES", "PPSO", "TLBO-FL", "DYYPO"]
PAPER = ["abc", "abc-siman", "abc-sad", "abc-ix"]


def competition():
    rng = np.random.default_rng(1)
    functions = [f"cec2017-f{n}" for n in (1, *range(3, 31))]
    runs = [(a, f, 10, r, 10 ** rng.uniform(-3, 4)) for a in RIVALS for f in functions for r in (1, 2, 3)]
    pd.DataFrame(runs, columns=["algorithm", "function", "dimension", "run", "error"]).to_csv("r.csv", index=False)
    spec = {"functions": ["cec2017"], "dimensions": [10], "published": "r.csv", "score": "cec2017", "runs": 3}
    synthetic(lambda config, case, runs: 10 ** rng.uniform(-3, 4, runs - (case.function == "cec2017-f3")), **spec)


def designs():
    functions = ["engineering", "g01", "g02", "g05"]
    fill(write_spec(algorithms=PAPER, functions=functions, dimensions=None, runs=2, evaluations=300))


def reproduction():
    Path("theirs.csv").write_text("function,ABC,ABC-IX\nsphere,1e-3,4\nf7,100,4\n")
    printed = {"file": "theirs.csv", "assumed": ["runs"], "claims": [{"algorithm": "abc-ix", "against": "abc"}]}
    fill(write_spec(printed=printed, runs=2, evaluations=60))


def sweep():
    Path("theirs.csv").write_text("function,ABC\nsphere,1e-3\n")
    levels = {"limit": [1, 2], "counter": ["improvement", "acceptance"], "onlookers": ["roulette", "rank"]}
    fill(write_spec(algorithms=["abc"], sweep=levels, printed="theirs.csv", runs=2, evaluations=60))


def tuning():
    names = [f"a_setting_named_{n}" for n in range(12)]
    keywords = ", ".join(f"{name}=0.5" for name in names)
    Path("tuned.py").write_text(f"def f(objective, bounds, budget, rng, {keywords}):\n    objective(rng.random(5))\n")
    tune = {"settings": {name: {"low": 0, "high": 1} for name in names}, "hold_out": ["f3", "f4"], "budget": 400}
    spec = write_spec(algorithms=["tuned.py:f"], functions=["f1", "f2"], evaluations=1, runs=10, tune=tune)
    search(space_of(spec), "out", compute_here("out"), lambda text: None)


def long_labels():
    labels = ["W" * 200, "a label of many words " * 9, "蜂群" * 10, "αβγ_" * 30]
    write_objective("raise ValueError('no luck ' * 400 + 'x' * 300)")
    algorithms = [{"name": "abc", "label": label.strip(), "limit": n + 1} for n, label in enumerate(labels)]
    fill(write_spec(algorithms=algorithms, functions=["f1", "spring", "my.py:f"], runs=2, evaluations=60))


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """The folder of each kind of report, without figures."""
    folders = {}

    def folder(make):
        if make not in folders:
            with contextlib.chdir(tmp_path_factory.mktemp(make.__name__)), pytest.MonkeyPatch.context() as patch:
                patch.setattr(assembly, "drawing", lambda plots: contextlib.nullcontext([]))
                make()
                folders[make] = Path(abcix.report("out").path).absolute().parent
        return folders[make]

    return folder


every_kind = pytest.mark.parametrize("kind", [competition, designs, reproduction, sweep, tuning, long_labels])


def typeset(body):
    """The log, which must tell of nothing that sticks out."""
    Path("all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], capture_output=True, stdin=subprocess.DEVNULL)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-1000:]
    assert not re.findall("Overfull.*|Float too large.*", log)
    return log


def visible(path):
    return re.sub(r"(?m)^%.*|\\allowbreak\{\}", "", path.read_text("utf-8"))


@needs("pdflatex")
@every_kind
def test_every_table_fits_an_article(reports, kind):
    typeset("".join(rf"\input{{{path}}}" for path in sorted(reports(kind).glob("*.tex"))))


@needs("pdflatex")
def test_a_short_table_goes_into_a_float_or_a_box(reports):
    table = rf"\input{{{reports(competition) / 'scores.tex'}}}"
    typeset(
        rf"\begin{{table}}\centering\caption{{Scores}}{table}\end{{table}}\noindent\resizebox{{9cm}}{{!}}{{{table}}}"
    )


@needs("pdflatex")
def test_no_character_is_wider_than_it_is_taken_to_be():
    characters = [c for c in map(chr, range(33, 0x2300)) if c.isprintable() and can_be_typeset(c)]
    boxes = (
        rf"\setbox0\hbox{{{font} {escape(c) * 10}}}\typeout{{width \the\wd0}}"
        for c in characters
        for font in (r"\mdseries", r"\bfseries")
    )
    widths = re.findall(r"width ([\d.]+)pt", typeset(r"\footnotesize " + "\n".join(boxes)))
    taken = [(c, character_width(c, bold)) for c in characters for bold in (False, True)]
    assert not [c for (c, em), width in zip(taken, widths, strict=True) if float(width) / 85 > em * 1.01]


@needs("chromium")
@every_kind
def test_no_table_is_cut_off_in_a_window_of_1200_pixels(reports, kind, browser):
    page = browser.new_page(viewport={"width": 1185, "height": 800}, offline=True)  # beside a scroll bar
    page.goto((reports(kind) / "index.html").as_uri())
    page.eval_on_selector_all("details", "all => all.forEach(each => each.open = true)")
    hidden = page.eval_on_selector_all(".scroll:has(table)", "all => all.map(e => e.scrollWidth - e.clientWidth)")
    assert hidden and not any(hidden)


CELLS = st.text("Wi1.± ", max_size=60)


@given(
    st.integers(1, 9).flatmap(
        lambda n: st.lists(st.lists(CELLS | CELLS.map(Bold), min_size=n, max_size=n), min_size=1, max_size=3)
    ),
    st.integers(0, 9),
)
def test_panels_fit_and_keep_every_cell(rows, text_columns):
    header = [str(n) for n in range(len(rows[0]))]
    found = {}
    for panel in panels(Table("", "", None, header, rows, text_columns=min(text_columns, len(header))), ARTICLE):
        columns = list(zip(panel.header, *panel.rows, strict=True))
        widths = [
            max(ARTICLE.measure(line, isinstance(line, Bold)) for cell in column for line in cell) for column in columns
        ]
        assert sum(widths) + ARTICLE.gap * (len(widths) - 1) <= ARTICLE.width + 1e-9
        found |= {name: ["".join(cell).replace(" ", "") for cell in cells] for (name,), *cells in columns}
    assert found == {name: [row[n].replace(" ", "") for row in rows] for n, name in enumerate(header)}


def test_a_long_table_keeps_every_row_and_each_part_names_its_first():
    rows = [["f1" * (n == 0), f"row{n}"] for n in range(130)]
    source = to_latex(Table("", "", None, ["function", "run"], rows))
    assert re.findall(r"row\d+", source) == [row[1] for row in rows]
    assert source.count("\\midrule\nf1 & ") == source.count(r"\midrule") == 3


def test_every_table_of_a_study_carries_its_caveats(reports):
    for path in [*reports(competition).glob("*.tex"), *reports(competition).glob("*.md")]:
        for words in ("read from published files", "departs from the protocol", "planned runs have finished"):
            assert visible(path).count(words) == 1, (path.name, words)
        assert visible(path).count("no comparison of equals") == 1, path.name
    assert "report -{}-zero" in visible(reports(competition) / "overview.tex")
    assert "\n\\+ / = / −: cases" in visible(reports(competition) / "overview.md")
    for kind in ("tex", "md"):
        assert "scores are provisional" in visible(reports(competition) / f"scores.{kind}")
        assert "flattered by chance" in visible(reports(sweep) / f"readings.{kind}")
        assert "too high by the luck" in visible(reports(tuning) / f"candidates.{kind}")


def test_functions_with_dimensions_of_their_own_share_one_table(reports):
    page = (reports(designs) / "index.html").read_text("utf-8")
    assert re.findall(r'"((?:comparison|tests)-\w+)\.csv', page) == ["comparison-all", "tests-all"]
    tables = abcix.report(reports(designs).parent, write=False).tables
    pd.testing.assert_frame_equal(
        tables["comparison-d4"], tables["comparison-all"].query("dimension == 4").reset_index(drop=True)
    )
    assert (reports(designs) / "comparison-all.md").read_text("utf-8").count("| lennard-jones, D = ") == 3
