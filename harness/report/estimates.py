"""Confidence intervals and paired tests. Each value stands for one independent unit, such as a route."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ssc.arrays import Floats

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
_NOISE = 1e-9  # differences that vary less than this are all the same


class Estimate(NamedTuple):
    """A mean. It has no interval, or no test, if the values cannot give one."""

    value: float
    interval: tuple[float, float] | None = None
    p: float | None = None  # two-sided, against no difference
    test: str = ""


def pass_rate(shares: Floats) -> Estimate:
    """With Clopper and Pearson's interval. `shares` (n,) are of each unit's drives, from 0 to 1."""
    passed, failed = shares.sum(), (1 - shares).sum()
    low = stats.beta.ppf(_TAIL, passed, failed + 1) if passed else 0.0
    high = stats.beta.ppf(1 - _TAIL, passed + 1, failed) if failed else 1.0
    return Estimate(float(shares.mean()), (float(low), float(high)) if len(shares) > 1 else None)


def pass_rate_change(changes: Floats) -> Estimate:
    """With Bonett and Price's interval, which adds a gain and a loss so that it holds for few changes."""
    if len(changes) < 2:
        return Estimate(float(changes.mean()))
    padded = np.r_[changes, 1.0, -1.0]
    half = stats.norm.ppf(1 - _TAIL) * stats.sem(padded, ddof=0)
    low, high = np.clip(padded.mean() + np.array([-half, half]), -1, 1).tolist()
    return Estimate(float(changes.mean()), (low, high), _sign_test(changes), "exact McNemar")


def score_change(changes: Floats) -> Estimate:
    """With Student's interval and paired test, both of which need the changes to vary."""
    mean = float(changes.mean())
    if len(changes) < 2:
        return Estimate(mean)
    if np.ptp(changes) < _NOISE:
        return Estimate(mean, None, _sign_test(changes), "sign test")
    result = stats.ttest_1samp(changes, 0.0)
    low, high = result.confidence_interval(CONFIDENCE)
    return Estimate(
        mean, (max(float(low), -100.0), min(float(high), 100.0)), float(result.pvalue), "paired t"
    )


def _sign_test(changes: Floats) -> float:
    """On passes and failures this is McNemar's exact test."""
    better, worse = int((changes > _NOISE).sum()), int((changes < -_NOISE).sum())
    return float(stats.binomtest(better, better + worse).pvalue) if better + worse else 1.0
