"""Tests and intervals, with the cases that SciPy leaves as NaN given their plain answer."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from abcix_analysis.describe import Array, Sample, level

ALPHA = 0.05
RESAMPLES = 2000
LARGEST = np.finfo(np.float64).max


def _stacks(samples: Sequence[Array]) -> Iterator[tuple[list[int], Array]]:
    """Non-empty samples of one length as the rows of a matrix, so that SciPy is called once for all."""
    for length in {len(sample) for sample in samples} - {0}:
        places = [n for n, sample in enumerate(samples) if len(sample) == length]
        yield places, np.array([samples[n] for n in places])


def _mann_whitney(pooled: Array, size: int) -> tuple[Array, Array]:
    """Each row holds a sample of this size, and then the baseline."""
    ranks = stats.rankdata(pooled, axis=1)  # SciPy takes inf - inf when it looks for ties
    p, wins = np.empty((2, len(pooled)))
    tied = (np.diff(np.sort(ranks), axis=1) == 0).any(axis=1)
    for rows in (tied, ~tied):  # SciPy chooses the exact or the normal method once for all rows
        if rows.any():
            with np.errstate(invalid="ignore", divide="ignore"):
                wins[rows], p[rows] = stats.mannwhitneyu(ranks[rows, size:], ranks[rows, :size], axis=1)
    return np.nan_to_num(p, nan=1.0), wins / (size * (pooled.shape[1] - size))


def _pooled(one: Sample, other: Sample, tolerance: float, luck: float) -> Array:
    """A failed run is last. The missing runs of `one` are at `luck`, and those of `other` at the opposite end."""
    values = np.concatenate([one.values, other.values]).clip(-LARGEST, LARGEST)
    ours, theirs = np.split(level(values, tolerance) if tolerance else values, [len(one.values)])
    fill = [math.inf] * one.failed + [luck] * one.missing, [math.inf] * other.failed + [-luck] * other.missing
    return np.concatenate([ours, fill[0], theirs, fill[1]])


def compare_samples(samples: Sequence[Sample], baseline: Sample, tolerance: float = 0.0) -> tuple[Array, Array]:
    """Mann-Whitney's two-sided p, and Vargha and Delaney's A12: the chance that a run beats one of the baseline.

    Both are what holds whichever way the missing runs turn out. Values within `tolerance` count as equal. Each
    result depends on its own pair alone.
    """
    p, a12 = np.full((2, len(samples)), np.nan)
    for size in {sample.planned for sample in samples if baseline.planned} - {0}:
        places = [n for n, sample in enumerate(samples) if sample.planned == size]
        is_open = baseline.missing or any(samples[n].missing for n in places)
        ends = [
            _mann_whitney(np.array([_pooled(samples[n], baseline, tolerance, luck) for n in places]), size)
            for luck in ((math.inf, -math.inf) if is_open else (math.inf,))
        ]
        (p_worst, worst), (p_best, best) = ends[0], ends[-1]
        a12[places] = np.clip(0.5, worst, best)
        p[places] = np.select([worst > 0.5, best < 0.5], [p_worst, p_best], 1.0)
    return p, a12


def holm(p: Array) -> Array:
    """Holm's adjusted p-values. NaN marks a test that was not made."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted


def mean_intervals(samples: Sequence[Array]) -> Array:
    """95% percentile-bootstrap intervals of the mean, one row each. The resampling is seeded."""
    intervals = np.full((len(samples), 2), np.nan)
    for places, stack in _stacks(samples):
        if stack.shape[1] == 1:
            continue
        finite = np.isfinite(stack)
        scale = np.abs(np.where(finite, stack, 0)).max(axis=1, keepdims=True).clip(min=1e-300)
        scaled = np.where(finite, np.where(finite, stack, 0) / scale, np.copysign(1e100, stack))
        interval = stats.bootstrap(
            (np.sort(scaled),),
            np.mean,
            axis=1,
            n_resamples=RESAMPLES,
            batch=max(1, 4_000_000 // stack.size),
            method="percentile",
            rng=np.random.default_rng(0),
        ).confidence_interval
        ends = np.column_stack(interval)
        intervals[places] = np.where(np.abs(ends) > 2, np.copysign(np.inf, ends), ends.clip(-1, 1) * scale)
    return intervals


@dataclass(frozen=True)
class Friedman:
    """The Friedman test of k algorithms over some blocks, with Nemenyi's post-hoc test."""

    ranks: Array  # one row for each block
    p: float

    @property
    def mean_ranks(self) -> Array:
        means: Array = self.ranks.mean(axis=0)
        return means

    @property
    def _unit(self) -> float:
        blocks, k = self.ranks.shape
        return math.sqrt(k * (k + 1) / (12 * blocks))

    @property
    def critical_difference(self) -> float:
        return float(stats.studentized_range.ppf(1 - ALPHA, self.ranks.shape[1], np.inf)) * self._unit

    @property
    def separating_gap(self) -> float:
        """Mean ranks further apart than this differ. No post-hoc claim is made unless Friedman's test rejects."""
        return self.critical_difference if self.p < ALPHA else math.inf

    def nemenyi(self, gaps: Array) -> Array:
        distinct, back = np.unique(np.abs(gaps), return_inverse=True)
        p: Array = stats.studentized_range.sf(distinct / self._unit, self.ranks.shape[1], np.inf)[back]
        return p


def friedman(scores: Array) -> Friedman:
    """`scores` has a row for each block and a column for each of at least two algorithms. Lower is better."""
    ranks = stats.rankdata(scores, axis=1)
    if (ranks == ranks[:, :1]).all():
        return Friedman(ranks, 1.0)
    if ranks.shape[1] == 2:  # for two, it is the sign test
        wins, losses = (int((ranks[:, column] == 1).sum()) for column in (0, 1))
        return Friedman(ranks, float(stats.binomtest(wins, wins + losses).pvalue))
    return Friedman(ranks, float(stats.friedmanchisquare(*ranks.T).pvalue))
