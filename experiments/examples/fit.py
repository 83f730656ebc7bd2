"""Fitting a damped oscillation to a data file. The data are made up: 3, 0.4, 2.5 and 0.5, with noise."""

from pathlib import Path

import numpy as np

import abcix

SECONDS, SIGNAL = np.loadtxt(Path(__file__).with_name("decay.csv"), delimiter=",", skiprows=1).T


@abcix.objective(bounds=[(0, 10), (0, 2), (0, 10), (-5, 5)], files="decay.csv")
def squared_error(x):
    height, damping, frequency, level = x[0], x[1], x[2], x[3]
    model = height * np.exp(-damping * SECONDS) * np.cos(frequency * SECONDS) + level
    return ((model - SIGNAL) ** 2).sum()
