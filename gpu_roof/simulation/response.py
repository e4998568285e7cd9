"""What a response adds to a simulated town: sectors, streets, and a person who reviews its buildings."""

import geopandas as gpd
import numpy as np
import shapely

SLIPS = 0.05
"""The share of a reviewer's labels that are wrong."""
_SECTORS = ("A", "B", "C", "D")  # Rescue teams name sectors by letter.
_ROWS_TO_A_STREET = 4


def reviewed_states(rng: np.random.Generator, damaged: np.ndarray, slips: float = SLIPS) -> np.ndarray:
    """Whether a reviewer calls each building damaged: the truth, but for a share ``slips`` at random."""
    return (np.asarray(damaged) == 1) ^ (rng.random(len(damaged)) < slips)


def town_sectors(buildings: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The four quarters of a town, each with a ``name``."""
    west, south, east, north = buildings.total_bounds
    x, y = np.linspace(west, east, 3), np.linspace(south, north, 3)
    quarters = [shapely.box(x[i], y[j], x[i + 1], y[j + 1]) for j in (0, 1) for i in (0, 1)]
    names = [f"Sector {letter}" for letter in _SECTORS]
    return gpd.GeoDataFrame({"name": names}, geometry=quarters, crs=buildings.crs)


def town_streets(buildings: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A named street behind every few rows of a town. The buildings are in the order of its lots."""
    bounds = buildings.bounds
    starts_a_row = bounds["minx"].diff() < -np.ptp(bounds["minx"]) / 2
    rows = bounds.groupby(starts_a_row.cumsum())
    between = ((rows["maxy"].max() + rows["miny"].min().shift(-1)) / 2).dropna()[1::_ROWS_TO_A_STREET]
    lines = [shapely.LineString([(bounds["minx"].min(), y), (bounds["maxx"].max(), y)]) for y in between]
    names = [f"Street {number}" for number in range(1, len(lines) + 1)]
    return gpd.GeoDataFrame({"name": names}, geometry=lines, crs=buildings.crs)
