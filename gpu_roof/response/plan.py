"""A result, read for search and rescue: worksites, totals by area, hotspots, streets and the review queue."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.grades import FLAGGED_GRADES, NOT_ANALYSED, SKIPPED
from gpu_roof.io.crs import WGS84, WorkingCrs, is_local_grid
from gpu_roof.io.results.positions import positions
from gpu_roof.io.results.record import Record
from gpu_roof.io.vectors.checked import text_column
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.response import occupancy
from gpu_roof.response.areas import GRADE_COLUMNS, Areas
from gpu_roof.response.attributes import describe_buildings
from gpu_roof.response.hotspots import find_hotspots
from gpu_roof.response.occupancy import numbers
from gpu_roof.response.places import in_metres, inner_points
from gpu_roof.response.queue import review_queue
from gpu_roof.response.sample import sample_order
from gpu_roof.response.streets import Streets, find_blocked_streets
from gpu_roof.response.updates import NOT_SEEN

_POSITION_DECIMALS = 6  # Of a degree: about a tenth of a metre.


@dataclass(frozen=True)
class RescuePlan:
    """All that follows from a result's table. Each part is worked out when it is first asked for."""

    table: gpd.GeoDataFrame
    """With a plain row number for its index."""
    record: Record
    working_crs: WorkingCrs
    districts: gpd.GeoDataFrame | None = None
    roads: gpd.GeoDataFrame | None = None

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """The result's own columns. One of the user's may have a name that another method's result uses."""
        return pd.DataFrame(self.table[[name for name in self.record["columns"] if name in self.table]])

    @cached_property
    def outlines(self) -> np.ndarray:
        """The geometry of each building in the working CRS, or None."""
        return in_metres(self.table.geometry, self.working_crs)

    @cached_property
    def xy(self) -> np.ndarray:
        """(B, 2) a point on each building, in the working CRS."""
        return inner_points(self.outlines)

    @cached_property
    def areas(self) -> Areas:
        """The user's districts, or else a grid."""
        if self.districts is None:
            return Areas.of_grid(self.xy, self.record.get("grid"))
        return Areas.of_districts(self.districts, self.xy, self.working_crs)

    @cached_property
    def buildings(self) -> pd.DataFrame:
        """What is known and estimated of every building, in the columns of the worksite list."""
        verdicts = self.verdicts
        known = describe_buildings(self.table.drop(columns=verdicts.columns))
        footprint = np.nan_to_num(shapely.area(self.outlines))
        storeys = occupancy.estimate_storeys(verdicts, self.xy, footprint, known["storeys"].to_numpy())
        people = occupancy.estimate_people(footprint * storeys, footprint, known["use"])
        chance = occupancy.damage_chance(verdicts, self.record["threshold"])
        fallen = occupancy.fallen_share(verdicts)
        longitude, latitude = positions(self.table).round(_POSITION_DECIMALS).T
        columns = {
            "id": verdicts["id"],
            "grade": verdicts["grade"],
            "latitude": latitude,
            "longitude": longitude,
            "area": np.array(self.areas.names, dtype=object)[self.areas.owner],
            "name": known["name"],
            "address": known["address"],
            "use": known["use"],
            "kind": verdicts.get("kind"),
            "checked": np.nan_to_num(numbers(verdicts, "checked")).astype(int),
            "area_m2": footprint.round().astype(int),
            "storeys": storeys,
            "floor_m2": (footprint * storeys).round().astype(int),
            "people": people,
            "chance": chance,
            "fallen": fallen,
            "priority": np.nan_to_num(chance) * people * fallen,
            "reason": verdicts["reason"],
            "note": verdicts.get("label_note", ""),
        }
        return pd.DataFrame(columns)

    @cached_property
    def ranked(self) -> np.ndarray:
        """The rows of the flagged buildings that have a position, the most urgent first."""
        buildings = self.buildings
        rows = np.flatnonzero(buildings["grade"].isin(FLAGGED_GRADES) & np.isfinite(self.xy[:, 0]))
        return rows[np.argsort(-buildings["priority"].to_numpy()[rows], kind="stable")]

    @cached_property
    def hotspots(self) -> tuple[np.ndarray, np.ndarray]:
        """Their outlines, and a mask of the damaged buildings in them."""
        return find_hotspots(self.xy, numbers(self.verdicts, "damaged"))

    @cached_property
    def streets(self) -> Streets | None:
        """The road layer and its blocked stretches, if there is one."""
        if self.roads is None:
            return None
        fallen_height = (occupancy.STOREY * self.buildings["storeys"] * self.buildings["fallen"]).to_numpy()
        return find_blocked_streets(self.roads, self.outlines, fallen_height, self.working_crs)

    @cached_property
    def queue(self) -> dict[int, str]:
        """The rows that a person should look at, in order, each with its reason."""
        verdicts, buildings = self.verdicts, self.buildings
        assessed = (verdicts.get("model_said", verdicts["grade"]) != NOT_ANALYSED).to_numpy()
        has_points = (numbers(verdicts, "n_points") > 0) & (text_column(verdicts, "change") != NOT_SEEN)
        waiting = has_points & (buildings["checked"] == 0) & (text_column(verdicts, "check_said") != SKIPPED)
        chance, floor_area = buildings["chance"].to_numpy(), buildings["floor_m2"].to_numpy()
        sample = sample_order(as_text(verdicts["id"]), assessed)
        return review_queue(self.ranked, chance, floor_area, sample, waiting.to_numpy(dtype=bool))

    def bounds(self, rows: np.ndarray) -> np.ndarray:
        """The bounds (4,) of those of ``rows`` that the survey reached, or of all if it reached none."""
        reached = rows[numbers(self.verdicts, "n_points")[rows] > 0]
        return np.nan_to_num(shapely.total_bounds(self.outlines[reached if len(reached) else rows]))

    def worksites(self) -> gpd.GeoDataFrame:
        """The ranked list, as points in WGS 84; or for a survey in a local grid, in that."""
        sites = self.buildings.iloc[self.ranked].reset_index(drop=True)
        sites = sites.round({"people": 1, "chance": 3, "fallen": 2, "priority": 2})
        sites.insert(0, "rank", np.arange(1, len(sites) + 1))
        if is_local_grid(self.table.crs):
            return self._layer(sites.assign(geo=""), shapely.points(self.xy[self.ranked]))
        sites["geo"] = [f"geo:{site.latitude:.6f},{site.longitude:.6f}" for site in sites.itertuples()]
        points = gpd.points_from_xy(sites["longitude"], sites["latitude"])
        return gpd.GeoDataFrame(sites, geometry=points, crs=WGS84)

    def summary(self) -> gpd.GeoDataFrame:
        """The totals of each area, in the order of the areas and the CRS of the result."""
        areas, buildings = self.areas, self.buildings
        grade = buildings["grade"]
        totals = pd.DataFrame({"area": areas.names, "buildings": areas.count(np.ones(len(grade), bool))})
        for name, column in GRADE_COLUMNS.items():
            totals[column] = areas.count(grade == name)
        with_verdict = pd.Series(areas.count(grade != NOT_ANALYSED))
        totals["share"] = (areas.count(grade.isin(FLAGGED_GRADES)) / with_verdict).round(3)
        totals["checked"] = areas.count(buildings["checked"] == 1)
        totals["priority"] = areas.total(buildings["priority"].to_numpy()).round(1)
        totals["hotspot"] = areas.count(self.hotspots[1])
        if self.streets is not None:
            stretch, area = shapely.STRtree(areas.shapes).query(self.streets.blocked, "intersects")
            lengths = shapely.length(shapely.intersection(self.streets.blocked[stretch], areas.shapes[area]))
            totals["blocked_m"] = np.bincount(area, lengths, len(totals)).round().astype(int)
        return self._layer(totals, areas.shapes)

    def blocked_streets(self) -> gpd.GeoDataFrame:
        """Each stretch that may be blocked, with its street, its length, and the worksite most to blame."""
        assert self.streets is not None
        streets, buildings = self.streets, self.buildings
        worst = [rows[buildings["priority"].to_numpy()[rows].argmax()] for rows in streets.causes]
        columns = {
            "street": pd.Series(streets.names, dtype=object),
            "length_m": shapely.length(streets.blocked).round(1),
            "buildings": np.array([len(rows) for rows in streets.causes], dtype=int),
            "worst_id": buildings["id"].iloc[worst].array,
            "grade": buildings["grade"].iloc[worst].array,
        }
        return self._layer(pd.DataFrame(columns), streets.blocked)

    def _layer(self, columns: pd.DataFrame, shapes: np.ndarray) -> gpd.GeoDataFrame:
        geometry = self.working_crs.shapes_from_metres(shapes, self.table.crs)
        return gpd.GeoDataFrame(columns, geometry=geometry, crs=self.table.crs)
