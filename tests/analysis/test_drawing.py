"""Figures that are drawn in forks."""

import contextlib
import os
import sys
import time
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest
from matplotlib.figure import Figure

import abcix
from abcix_analysis.report import drawing
from abcix_analysis.report.blocks import Plot
from abcix_analysis.traces import Traces
from abcix_core import system
from abcix_experiments.store.folder import Folder
from abcix_experiments.store.reader import Store
from support.helpers import fill, write_spec

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(system, "granted_cores", lambda: 3)
    monkeypatch.setattr(system, "can_fork", lambda: True)  # earlier tests may have left idle threads


def children():
    return {each.pid for each in psutil.Process().children()}


def note(text):
    with Path("log").open("a") as log:
        print(text, file=log)


def wait_for_notes(count):
    deadline = time.monotonic() + 60
    while not (Path("log").exists() and len(Path("log").read_text().split()) >= count):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def plots_of(make, count=4):
    return [Plot(f"p{n}", "", partial(make, os.getpid())) for n in range(count)]


NAMES = [f"p{n}.{kind}" for n in range(4) for kind in ("png", "pdf")]


def test_forks_draw_while_this_process_does_something_else():
    def make(parent):
        note(os.getpid() == parent)
        return Figure((1, 1))

    with drawing.drawing(plots_of(make)) as files:
        wait_for_notes(4)
        assert [name for name, _ in files] == NAMES
    assert set(Path("log").read_text().split()) == {"False"}


@pytest.mark.parametrize("trouble", [partial(os._exit, 1), partial(int, "x"), partial(time.sleep, 600)])
def test_what_a_fork_leaves_undone_is_drawn_here(trouble, monkeypatch):
    def make(parent):
        if os.getpid() != parent:
            note("begun")
            trouble()
        return Figure((1, 1))

    monkeypatch.setattr(drawing, "PATIENCE_SECONDS", 0.1)
    before = children()
    with drawing.drawing(plots_of(make)) as files:
        wait_for_notes(2)
        assert [name for name, data in files if data] == NAMES
    assert children() <= before


def test_an_error_in_a_figure_reaches_the_caller():
    def make(parent):
        note("begun")
        raise KeyError("no such line")

    with drawing.drawing(plots_of(make, 2)) as files, pytest.raises(KeyError, match="no such line"):
        wait_for_notes(1)
        list(files)


@pytest.mark.parametrize(("cores", "plots", "forks"), [(1, 9, 0), (3, 9, 2), (64, 9, 3), (64, 2, 1), (3, 0, 0)])
def test_how_many_forks_there_are_and_that_none_need_start(cores, plots, forks, monkeypatch):
    calls = []
    monkeypatch.setattr(system, "granted_cores", lambda: cores)
    monkeypatch.setattr(system, "fork", lambda call: contextlib.nullcontext(calls.append(call)))
    monkeypatch.setattr(Plot, "files", lambda plot, figure: {plot.name: b""})
    with drawing.drawing(plots_of(lambda parent: None, plots)) as files:
        assert (len(list(files)), len(calls)) == (plots, forks)


def test_a_fork_that_dies_while_it_sends_loses_nothing(monkeypatch):
    def send_a_part(pipe, drawn):
        os.write(pipe.fileno(), (1000).to_bytes(4, "big") + b"only the beginning")

    monkeypatch.setattr(Connection, "send", send_a_part)
    with drawing.drawing(plots_of(lambda parent: Figure((1, 1)))) as files:
        assert [name for name, _ in files] == NAMES


def test_traces_that_are_given_by_keyword_are_loaded_too():
    traces = Mock(Traces)
    Plot("p", "", partial(Figure, traces=traces)).load()
    traces.load.assert_called_once()


def test_a_report_that_cannot_be_written_leaves_no_fork(monkeypatch):
    fill(write_spec(functions="f1"))
    monkeypatch.setattr(Plot, "figure", lambda plot: time.sleep(600))
    monkeypatch.setattr(Folder, "write", Mock(side_effect=OSError("the disk is full")))
    before = children()
    with pytest.raises(abcix.InputError, match="the disk is full") as _kept:  # as a notebook keeps the traceback
        abcix.report("out")
    left = children() - before
    for fork in left:
        psutil.Process(fork).kill()
    assert not left


def test_the_page_is_written_after_its_figures(monkeypatch):
    fill(write_spec(functions="f1"))
    monkeypatch.setattr(Plot, "figure", Mock(side_effect=KeyError("no such line")))
    with pytest.raises(KeyError, match="no such line"):
        abcix.report("out")
    assert any(Path("out/report").glob("*.csv")) and not Path("out/report/index.html").exists()


def test_no_fork_reads_the_store(monkeypatch):
    fill(write_spec(functions="f1", diagnostics=True))
    tables = Store.tables
    monkeypatch.setattr(Store, "tables", lambda *args, **keys: note(os.getpid()) or tables(*args, **keys))
    assert any(name.startswith("diversity") for name in abcix.report("out").figures)
    assert set(Path("log").read_text().split()) == {str(os.getpid())}
