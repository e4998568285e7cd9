"""Coordinate systems and units: everything becomes metres in one working CRS, once, on reading."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from gpu_roof.cloud.points import FARTHEST
from gpu_roof.errors import GpuRoofError

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""

WGS84 = CRS("EPSG:4326")
LOCAL_GRID = CRS('LOCAL_CS["a local grid",LOCAL_DATUM["none",0],UNIT["metre",1]]')
"""What ``--crs local`` stands for: metres, with no place on the Earth."""
HEIGHT_UNITS = {"metre": 1.0, "foot": 0.3048, "us-foot": 1200 / 3937}
HEIGHT_UNITS |= {"decimetre": 0.1, "centimetre": 0.01, "millimetre": 0.001}
"""Metres in each unit that ``--z-unit`` can name."""
MOST_DISTORTION = 0.005
"""A projection that stretches lengths by more than this, as Web Mercator does, is not used for measuring."""
_OVERHANG = 1.0
"""Degrees by which data may lie outside the area that its CRS is meant for, as at the edge of a UTM zone."""


def parse_crs(text: Any) -> CRS:
    """The CRS that a user named."""
    try:
        crs = LOCAL_GRID if str(text).lower() == "local" else CRS.from_user_input(text)
    except CRSError:
        raise GpuRoofError(
            f"--crs {text} is not a known CRS. Give an EPSG code, such as EPSG:32618."
        ) from None
    if not is_map_crs(crs) and not is_local_grid(crs):
        raise GpuRoofError(f"--crs {text} is a {crs.type_name}. Give a projected or a geographic CRS.")
    return crs


def is_map_crs(crs: CRS | None) -> bool:
    """Whether x and y in ``crs`` give a place on the Earth."""
    return crs is not None and (crs.is_projected or crs.is_geographic)


def is_local_grid(crs: CRS | None) -> bool:
    """Whether ``crs`` is a site's own grid: it gives true lengths, but no place on the Earth."""
    return crs is not None and crs.is_engineering and "Undefined" not in crs.name


def crs_name(crs: CRS) -> str:
    """The CRS's code if it carries one, else its name."""
    code = crs.to_json_dict().get("id")
    return f"{code['authority']}:{code['code']}" if code else crs.name


def horizontal(crs: CRS) -> CRS:
    """``crs`` without its heights."""
    return crs if len(crs.axis_info) == 2 else crs.to_2d()


def length_unit(crs: CRS) -> float:
    """Metres in a unit of x; 1 where x is an angle."""
    return 1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def height_unit(crs: CRS) -> float | None:
    """Metres in a unit of z, if ``crs`` has a vertical axis."""
    return crs.axis_info[2].unit_conversion_factor if len(crs.axis_info) > 2 else None


def unit_name(metres: float) -> str:
    """The name of a unit of this length."""
    names = [name for name, size in HEIGHT_UNITS.items() if abs(size / metres - 1) < 1e-7]
    return names[0] if names else f"{metres:g} m"


@lru_cache(maxsize=64)
def _transformer(source: CRS, target: CRS) -> Transformer | None:
    source, target = horizontal(source), horizontal(target)
    one_grid = is_local_grid(source) and is_local_grid(target) and length_unit(source) == length_unit(target)
    if one_grid or source.equals(target, ignore_axis_order=True):
        return None
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise GpuRoofError(
            f"There is no way from {crs_name(source)} to {crs_name(target)}. "
            "Give the cloud's true CRS with --crs."
        ) from None


def reproject(xy: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    """Points (N, 2) in ``target``; infinite where they have no place in it."""
    transformer = _transformer(source, target)
    return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1])) if transformer else xy


def can_lie_in(crs: CRS, place: np.ndarray) -> bool:
    """Whether ``place`` (2,) is on the Earth, and in the area that a map CRS is meant for if it names one."""
    try:
        lon, lat = reproject(place[None], crs, WGS84)[0]
    except GpuRoofError:
        return False
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        return False
    west, south, east, north = _area_of_use(horizontal(crs))
    width = (east - west) % 360 or 360  # An area may cross the date line.
    across = (lon - west + _OVERHANG) % 360 <= width + 2 * _OVERHANG
    return bool(across and south - _OVERHANG <= lat <= north + _OVERHANG)


@lru_cache(maxsize=64)
def _area_of_use(crs: CRS) -> Bounds:
    """In degrees. Old WKT leaves it out, so it is looked up by the CRS's code."""
    code = None if crs.area_of_use else crs.to_json_dict().get("id")
    with suppress(CRSError):
        crs = CRS.from_authority(code["authority"], code["code"]) if code else crs
    return crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)


def middle_of(bounds: Bounds | np.ndarray) -> np.ndarray:
    """The point (2,) in the middle of ``bounds``."""
    west, south, east, north = bounds
    return np.array([west / 2 + east / 2, south / 2 + north / 2])


def outline_of(bounds: Bounds) -> np.ndarray:
    """Points (25, 2) spread over ``bounds``, enough to follow its edges through a reprojection."""
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 5), np.linspace(bounds[1], bounds[3], 5))
    return np.column_stack([x.ravel(), y.ravel()])


@dataclass(frozen=True)
class WorkingCrs:
    """The CRS that all measuring is done in: a projected CRS, scaled to metres."""

    crs: CRS

    @classmethod
    def near(cls, crs: CRS, place: np.ndarray, name: str) -> Self:
        """``crs`` itself if it keeps lengths at ``place`` (2,), else the UTM zone there."""
        crs = horizontal(crs)
        if is_local_grid(crs):
            return cls(crs)
        steps = np.array([[0, 0], [1, 0], [0, 1]]) * (crs.is_projected / length_unit(crs))
        lon, lat = reproject(place + steps, crs, WGS84).T
        if not (np.abs(lon) <= 360).all() or not (np.abs(lat) <= 90).all():
            raise GpuRoofError(
                f"{name}: the coordinates {place[0]:.6g}, {place[1]:.6g} cannot be in {crs_name(crs)}. "
                "Give the true CRS with --crs."
            )
        lengths = WGS84.get_geod().inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]  # type: ignore[union-attr]
        if crs.is_projected and np.abs(lengths - 1).max() < MOST_DISTORTION:
            return cls(crs)
        first_zone, zones_east = 32601 if lat[0] >= 0 else 32701, int((lon[0] + 180) // 6 % 60)
        return cls(CRS.from_epsg(first_zone + zones_east))

    def to_metres(self, xy: np.ndarray, source: CRS) -> np.ndarray:
        """Points (N, 2) of ``source``, in the working CRS."""
        xy, unit = reproject(xy, source, self.crs), length_unit(self.crs)
        return xy if unit == 1 else xy * unit

    def from_metres(self, xy: np.ndarray, target: CRS) -> np.ndarray:
        """Points (N, 2) of the working CRS, in ``target``."""
        return reproject(xy / length_unit(self.crs), self.crs, target)

    def shapes_to_metres(self, shapes: np.ndarray, source: CRS) -> np.ndarray:
        """Geometries of ``source`` in metres, in two dimensions; None where they have no place here."""
        xy, owner = shapely.get_coordinates(shapes, return_index=True)
        xy = self.to_metres(xy, source)
        lost = np.bincount(owner, ~(np.abs(xy) < FARTHEST).all(axis=1), len(shapes)) > 0
        moved = shapely.force_2d(np.where(lost, None, shapes))  # type: ignore[call-overload]
        return shapely.set_coordinates(moved, xy[~lost[owner]])

    def shapes_from_metres(self, shapes: np.ndarray, target: CRS) -> np.ndarray:
        """Geometries of the working CRS, in ``target``."""
        return shapely.transform(shapes, lambda xy: self.from_metres(xy, target))

    def box_to_metres(self, bounds: Bounds, source: CRS) -> np.ndarray:
        """The bounds (4,) in metres of ``bounds`` in ``source``."""
        xy = self.to_metres(outline_of(bounds), source)
        return np.r_[xy.min(axis=0), xy.max(axis=0)]

    def box_in_degrees(self, box: np.ndarray) -> list[float] | None:
        """West, south, east and north of a box (4,), rounded outward to a metre; None if it is nowhere."""
        if is_local_grid(self.crs):
            return None
        lonlat = self.from_metres(outline_of(tuple(box)), WGS84) * 1e5
        corners = np.r_[np.floor(lonlat.min(axis=0)), np.ceil(lonlat.max(axis=0))] / 1e5
        return corners.tolist() if np.isfinite(corners).all() else None
