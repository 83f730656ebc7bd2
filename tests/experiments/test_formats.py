"""A store of each released format opens whole, and its runs keep their identities and bits."""

import shutil

import pytest

import abcix
from abcix_experiments.store.reader import Store
from abcix_experiments.store.schema import FORMAT
from abcix_experiments.store.status import status
from helpers import ROOT, bits, fill


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_released_store(version):
    """The last run of the fixture is recorded as failed."""
    fixture = ROOT / f"tests/fixtures/format-{version}"
    shutil.copytree(fixture, "old")
    found = status(Store("old"))
    assert (found.finished, found.missing, len(found.failures), len(abcix.load("old"))) == (53, 1, 1, 53)
    assert {"verdicts", "failures", "comparison-d3"} <= abcix.report("old", write=False).tables.keys()
    assert fill(f"{fixture}.toml", "old") == 1
    fill(f"{fixture}.toml", "new")
    assert bits("old") == bits("new")
