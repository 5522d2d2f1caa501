"""Arrays and NumPy models that the tests of several features use."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cells import Sample, as_double

CUBE = "'int8[t(0:1),y(-1:0),x(5:7)]={{{1,2,3},{4,5,6}},{{7,8,9},{10,NULL,12}}}'::marray"
RGB = "'(r uint8,g uint8)[0:1]={(1,2),(3,4)}'::marray"
LARGE = "md_cast(md_grid('[y(-5:294),x(0:299)]', 0) * md_grid('[y(-5:294),x(0:299)]', 1), 'int32')"

# Each takes cells in which NaN stands for null, and condenses the last axis.
CONDENSERS: dict[str, Callable[..., Any]] = {
    "avg": np.nanmean,
    "min": np.nanmin,
    "max": np.nanmax,
    "median": np.nanmedian,
    "var_pop": np.nanvar,
    "stddev_samp": lambda cells, axis: np.nanstd(cells, axis, ddof=1),
    "count": lambda cells, axis: (~np.isnan(cells)).sum(axis),
    "sum": lambda cells, axis: np.where(np.isnan(cells).all(axis), np.nan, np.nansum(cells, axis)),
}


def with_nan(sample: Sample) -> Any:
    return as_double(sample.cells).filled(np.nan)


def condensed(op: str, members: Any) -> Any:
    return np.ma.masked_invalid(np.asarray(CONDENSERS[op](members, axis=-1), float))


def rows(samples: Iterable[Sample]) -> str:
    """A table `t` of the arrays `a`, numbered by `n`, and then a row with a null."""
    values = ", ".join(f"({number}, {a.sql})" for number, a in enumerate(samples))
    return f"(VALUES {values}, (99, NULL)) AS t (n, a)"
