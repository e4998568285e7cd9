"""When the points of a LAS file were measured, to the hour."""

from collections.abc import Iterator
from datetime import date, timedelta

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


def split_by_hour(
    cloud: Cloud, points: laspy.ScaleAwarePointRecord, header: laspy.LasHeader
) -> Iterator[Cloud]:
    """``cloud`` in one dated piece for each hour of its stored ``points``; or whole, if they give no date."""
    if len(cloud) == 0 or "gps_time" not in points.array.dtype.names:
        yield cloud
        return
    seconds = points.array["gps_time"]
    earliest, latest = float(seconds.min()), float(seconds.max())
    # Many writers store standard time and leave the header's flag for it unset.
    of_week = earliest >= 0 and latest <= _WEEK and not (header.global_encoding.gps_time_type and latest > 0)
    if of_week or not 0 < _hours(earliest) <= _hours(latest) < _LAST_HOUR:
        yield cloud
    elif _hours(earliest) == _hours(latest):
        yield dated(cloud, float(_hours(earliest)))
    else:
        hours = _hours(seconds).astype(np.int64)
        found = np.flatnonzero(np.bincount(hours)).tolist()
        yield from [cloud] if len(found) > _MOST_HOURS else (dated(cloud.take(hours == h), h) for h in found)


def day_of(hour: float) -> date:
    """The date, in UTC, of a GPS hour."""
    return _GPS_EPOCH + timedelta(days=hour // 24)


def _hours(seconds: float | np.ndarray) -> np.ndarray:
    return np.floor((seconds + _ADJUSTMENT) / 3600)
