"""A 0/1 problem: the most valuable items that weigh at most 60 together."""

import numpy as np

import abcix

WEIGHTS = np.array([12.0, 7, 11, 8, 9, 6, 14, 5, 10, 13, 4, 15, 3, 16, 8])
VALUES = np.array([24.0, 13, 23, 15, 16, 11, 29, 8, 21, 25, 7, 31, 4, 30, 17])


def overweight(x):
    return (WEIGHTS * x).sum() - 60


@abcix.objective(bounds=[(0, 1)] * len(VALUES), integrality=True, maximize=True, constraints=overweight)
def worth(x):
    return (VALUES * x).sum()
