import contextlib
import gc
import os
import shutil
from importlib.util import find_spec
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A developer's own cluster and cloud account are no part of any test.
os.environ.pop("RAY_ADDRESS", None)
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
pytest.register_assert_rewrite("support.helpers")
gc.set_threshold(50_000)  # imports and Numba make many objects and little garbage


def pytest_collection_modifyitems(items):
    """The first worker begins with tests that compile nothing, so it does not wait for the second one's compiler."""
    items.sort(key=lambda item: item.path.parent.name != "published")
    gc.freeze()  # or each full collection walks through every library
    threadpool_limits(1)  # idle BLAS threads spin on the other worker's core


def pytest_sessionfinish():
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """modcma has no wheel for some systems. There, what needs it is skipped."""
    try:
        return (yield)
    except Exception as error:
        if "modcma" in str(error) and not find_spec("modcma") and not os.environ.get("CI"):
            pytest.skip("needs modcma")
        raise


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def probes_here(request, monkeypatch):
    """A plan tries a user's objective in this process, except under `real_probes`. A new one takes two seconds."""
    if "real_probes" not in request.fixturenames:
        here = SimpleNamespace(call=lambda function, *arguments: function(*arguments), close=lambda: None)
        monkeypatch.setattr("abcix_experiments.planning.cases.Sandbox", lambda: here)


@pytest.fixture(autouse=True)
def always_compiling(monkeypatch):
    """Which engine a short run takes in this process does not depend on what the cache holds."""
    monkeypatch.setattr("abcix_core.jit.cache.tally", lambda name, amount: 1.0)


@pytest.fixture
def real_probes():
    pass


@pytest.fixture
def checks_here(monkeypatch):
    """Stored runs of user code are checked in this process. A new one takes two seconds."""
    from abcix_experiments.runs.evidence import finding

    monkeypatch.setattr("abcix_experiments.planning.reuse.findings", lambda checks: [*map(finding, checks)])


@pytest.fixture
def no_pictures(monkeypatch):
    """A report still makes its figures, but Matplotlib does not render them to files."""

    def make(plots):
        for plot in plots:
            plot.figure()
        return contextlib.nullcontext([])

    monkeypatch.setattr("abcix_analysis.report.assembly.drawing", make)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))
