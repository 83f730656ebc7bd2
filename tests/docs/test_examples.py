"""The examples of the manual work, and its links resolve.

The blocks of a page run from top to bottom, in one empty folder and one Python session.

- A block is saved as a file if the paragraph before it ends with the file's name and a colon: Save this as `my.py`:
- `python` is executed. `toml` is planned as a spec; a fragment gets the algorithms and functions that it lacks.
- `sh` may hold `abcix` and `pdflatex` commands, which are run.
- `text` is the output of the block before it, and must match but for blank lines and trailing spaces.
- `<!-- not run: REASON -->` on the line before a block excuses it. Python, specs and `abcix` lines must still parse.

Any other block fails.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple
from unittest.mock import Mock

import pytest
import typer
from markdown_it import MarkdownIt
from typer.testing import CliRunner

from abcix.cli import app
from abcix.tuning import space_of
from abcix_cluster.farm import Farm
from abcix_experiments.planning.plan import plan
from abcix_experiments.runs.execute import execute
from abcix_experiments.spec.schema import check_spec
from support.helpers import ROOT, cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
REST_OF_A_SPEC = {"algorithms": ["abc", "abc-ix"], "functions": ["yao"]}
MOST_EVALUATIONS = 10_000_000  # of one command
MARKDOWN = MarkdownIt().enable("table")


class Block(NamedTuple):
    place: str
    language: str
    text: str
    file: str | None
    excused: bool


def blocks(page):
    tokens = MARKDOWN.parse(page.read_text("utf-8"))
    for n, token in enumerate(tokens):
        if token.type in ("fence", "code_block"):
            excused = re.fullmatch(r"<!-- not run: \S.* -->\n", tokens[n - 1].content)
            named = tokens[n - 1].type == "paragraph_close" and re.search(r"`([\w-]+\.\w+)`:$", tokens[n - 2].content)
            in_the_core = token.content.startswith("# abcix_core/")  # test_one_new_file.py runs those
            place = f"{page.name}:{token.map[0] + 1}"
            yield Block(place, token.info, token.content, named[1] if named else None, bool(excused or in_the_core))


@contextlib.contextmanager
def at(block):
    try:
        yield
    except Exception as error:
        error.add_note(f"in the block at {block.place}")
        raise


def commands(block):
    """The words of each, and the file that its output goes to."""
    for line in block.text.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            yield (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)


def parse(block):
    if block.language == "python":
        compile(block.text, block.place, "exec")
    elif block.language == "toml":
        check_spec(REST_OF_A_SPEC | tomllib.loads(block.text))
    elif block.language == "sh":
        for (program, *words), _ in commands(block):
            if program == "abcix":
                command = typer.main.get_command(app)
                with contextlib.suppress(typer.Exit):  # after --help or --version
                    command.make_context("abcix", list(words))
                    command.commands[words[0]].make_context(words[0], words[1:])
            else:
                assert program == "pdflatex" or block.excused, f"{program} needs <!-- not run: REASON -->"
    else:
        assert block.language == "text" or block.file or block.excused, "it needs <!-- not run: REASON -->"


def run(block, session, abcix):
    """Returns what it printed."""
    if block.file:
        Path(block.file).write_text(block.text, "utf-8")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if block.language == "python":
            exec(compile(block.text, block.place, "exec"), {} if block.file else session)
        elif block.language == "toml":
            spec = REST_OF_A_SPEC | tomllib.loads(block.text)
            (space_of if "tune" in spec else plan)(block.file or spec)
        elif block.language == "sh":
            for (program, *words), file in commands(block):
                output = abcix(*words) if program == "abcix" else typeset(*words)
                Path(file).write_text(output, "utf-8") if file else print(output)
    return printed.getvalue()


def typeset(*words):
    if shutil.which("pdflatex"):
        done = subprocess.run(["pdflatex", "-halt-on-error", *words], capture_output=True, text=True, input="")
        assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
    return ""


def lines(text):
    return [line.rstrip() for line in text.splitlines() if line.strip()]


def follow(page, abcix):
    session, printed = {"__name__": "__main__"}, ""
    for block in blocks(page):
        with at(block):
            parse(block)
            if block.language == "text" and not block.excused:
                assert lines(printed) == lines(block.text)
            printed = "" if block.excused else run(block, session, abcix)


def in_this_process(*words):
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture
def without_ray_and_figure_files(monkeypatch):
    """They would take most of the time, and the tutorial has both."""

    def compute(farm, work, saver):
        evaluations = sum(job.budget * len(runs) for job, runs in work.batch)
        assert evaluations <= MOST_EVALUATIONS, "so large a study needs <!-- not run: REASON -->"
        saver.add(execute(work.batch, float("inf")))
        saver.save()
        assert not saver.failures

    monkeypatch.setattr(Farm, "_compute", compute)
    monkeypatch.setattr("abcix.running.RelayClient", Mock())
    monkeypatch.setattr("abcix.tuning.RelayClient", Mock())
    monkeypatch.setattr("abcix_analysis.report.assembly.drawing", lambda plots: contextlib.nullcontext([]))


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each(PAGES)
def test_every_block_parses_and_is_run_or_excused(page):
    for block in blocks(page):
        with at(block):
            parse(block)


@each([page for page in PAGES if page != TUTORIAL])
def test_the_examples_run(page, without_ray_and_figure_files):
    follow(page, in_this_process)


@pytest.mark.slow
def test_the_tutorial_gives_the_output_that_it_shows(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    try:
        follow(TUTORIAL, lambda *words: cli(*words).stdout)
    finally:
        sys.modules.pop("idea", None)
    assert Path("paper.pdf").exists() or not shutil.which("pdflatex")


def anchors(page):
    """As GitHub makes them."""
    tokens, found = MARKDOWN.parse(page.read_text("utf-8")), []
    for n in (n for n, token in enumerate(tokens) if token.type == "heading_open"):
        words = "".join(child.content for child in tokens[n + 1].children)
        found.append(re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-"))
    return {name + (f"-{count}" if (count := found[:n].count(name)) else "") for n, name in enumerate(found)}


@each(PAGES)
def test_relative_links_resolve(page):
    children = (child for token in MARKDOWN.parse(page.read_text("utf-8")) for child in token.children or ())
    broken = []
    for link in filter(None, (child.attrs.get("href") or child.attrs.get("src") for child in children)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if ":" not in path and not (target.exists() and (not anchor or anchor in anchors(target))):
            broken.append(link)
    assert not broken
