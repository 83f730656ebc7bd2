"""Short runs of every released algorithm. fixtures/released-bits.json holds their bits, and is never regenerated."""

import hashlib

from threadpoolctl import threadpool_info

import abcix

ALGORITHMS = [
    "abc",
    "abc-siman",
    "abc-sad",
    "abc-ix",
    "gabc",
    "cabc-s",
    "cabc-h",
    "dabc",
    "abc-sam",
    "abc-ix-plus",
    "random-search",
]
LIBRARIES = ["de", "cma-es"]
PLAIN = [*(f"f{n}" for n in range(1, 14)), "f3-weighted", "f7-noiseless", "f8-offset"]
FUNCTIONS = [name + form for name in PLAIN for form in ("", "-shifted", "-rotated")]
READINGS = [
    {"onlookers": "sweep"},
    {"onlookers": "rank"},
    {"onlookers": "rank", "sources": 300},
    {"scouts": "none"},
    {"limit": 5},
    {"better": "fitness"},
    {"counter": "acceptance", "limit": 5},
    {"counter": "cycles", "limit": 5},
    {"energy": "objective"},
    {"cooling": "spread"},
    {"first_q": "minimum"},
    {"empty_move": "unchanged"},
    {"partner": "per-move"},
    {"perturbation": "guided", "rates": "uniform"},
    {"local_search": "descent"},
    {"local_search": "strategy"},
    {"cooperation": "hybrid", "local_search": "both"},
    {"cycles": 7},
]


def digest(algorithm, function, dimension, evaluations, **settings):
    problem = abcix.problem(function, dimension)
    result = abcix.minimize(problem, None, algorithm, evaluations=evaluations, seed=7, **settings)
    arrays = result.x, result.trace_evaluations, result.trace_values
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:10]


def of_algorithm(algorithm):
    if algorithm in LIBRARIES:
        return {name: digest(algorithm, name, 3, 200) for name in ("f9", "f9-shifted", "f9-rotated")}
    evaluations = 300 if algorithm == "random-search" else 6000
    return {name: " ".join(digest(algorithm, name, d, evaluations) for d in (3, 19)) for name in FUNCTIONS}


def of_readings():
    return {
        str(reading): " ".join(digest("abc-ix", f, 11, 6000, **reading) for f in ("f6", "f9")) for reading in READINGS
    }


def blas_kernels():
    return sorted({pool["architecture"] for pool in threadpool_info() if "architecture" in pool})
