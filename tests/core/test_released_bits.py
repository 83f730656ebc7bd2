"""Released algorithms keep their bits."""

import json
from importlib.metadata import version

import pytest

from helpers import ROOT
from released_bits import ALGORITHMS, LIBRARIES, blas_kernels, of_algorithm, of_readings

RELEASED = json.loads((ROOT / "tests/fixtures/released-bits.json").read_text())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_algorithm_on_plain_shifted_and_rotated_functions(algorithm):
    assert of_algorithm(algorithm) == RELEASED[algorithm]


def test_each_reading_of_the_paper():
    assert of_readings() == RELEASED["readings"]


@pytest.mark.parametrize("algorithm", LIBRARIES)
def test_a_baseline_from_a_library(algorithm):
    if any(version(name) != recorded for name, recorded in RELEASED["versions"].items()):
        pytest.skip("the numerics are those of another version")
    if algorithm == "cma-es" and blas_kernels() != RELEASED["blas"]:
        pytest.skip("pycma's bits depend on the BLAS kernel")
    assert of_algorithm(algorithm) == RELEASED[algorithm]
