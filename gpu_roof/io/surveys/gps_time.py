"""When the points of a LAS file were measured, to the hour."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import laspy
import numpy as np

from gpu_roof.cloud.points import Cloud
from gpu_roof.io.surveys.tile import dated

_WEEK = 604_800
"""Seconds. A smaller time counts from the start of a week that the file does not name."""
_ADJUSTMENT = 1e9
"""Seconds that LAS takes off standard GPS time."""
_GPS_EPOCH = date(1980, 1, 6)
_LAST_HOUR = 120 * 365 * 24
"""About the year 2100. A later time is not a time."""
_MOST_HOURS = 200
"""Different hours in one chunk. No flying gives more, so the field must hold something else."""


def split_by_hour(cloud: Cloud, points: laspy.ScaleAwarePointRecord) -> Iterator[Cloud]:
    """``cloud`` in one dated piece for each hour of its stored ``points``; or whole, if they have no time."""
    if len(cloud) == 0 or "gps_time" not in points.array.dtype.names:
        yield cloud
        return
    seconds = points.array["gps_time"]
    earliest, latest = float(seconds.min()), float(seconds.max())
    # The header's flag for the kind of time is often wrong, either way, so the values alone decide.
    of_week = earliest >= 0 and latest <= _WEEK
    offset = 0 if of_week else _ADJUSTMENT
    first, last = _hours(earliest, offset), _hours(latest, offset)
    if latest == earliest == 0 or not (of_week or is_dated(first)) or not last < _LAST_HOUR:
        yield cloud
    elif first == last:
        yield dated(cloud, float(first))
    else:
        hours = _hours(seconds, offset).astype(np.int64)
        found = np.flatnonzero(np.bincount(hours)).tolist()
        yield from [cloud] if len(found) > _MOST_HOURS else (dated(cloud.take(hours == h), h) for h in found)


def is_dated(hour: Any) -> Any:
    """Whether each GPS hour gives a date. One of the week only orders the points of its own file."""
    return hour > _WEEK / 3600


def day_of(hour: float) -> date:
    """The date, in UTC, of a GPS hour."""
    return _GPS_EPOCH + timedelta(days=hour // 24)


def _hours(seconds: float | np.ndarray, offset: float) -> np.ndarray:
    return np.floor((seconds + offset) / 3600)
