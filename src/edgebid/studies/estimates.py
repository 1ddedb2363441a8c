"""A mean over seeds, and how sure it is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from statistics import fmean, stdev

from scipy.special import stdtrit

_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    mean: float
    margin: float | None
    """Half the width of the 95% confidence interval. One sample gives none."""
    samples: int


def estimate(samples: Iterable[float | Decimal]) -> Estimate:
    """Take the samples as independent, and use Student's t.

    >>> found = estimate([1, 2, 3])
    >>> found.mean, round(found.margin, 3)
    (2.0, 2.484)
    """
    numbers = [float(sample) for sample in samples]
    if (size := len(numbers)) == 1:
        return Estimate(numbers[0], None, size)
    spread = float(stdtrit(size - 1, (1 + _CONFIDENCE) / 2)) * stdev(numbers)
    return Estimate(fmean(numbers), spread / math.sqrt(size), size)
