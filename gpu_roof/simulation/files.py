"""A simulated town as the files that an analyst would be given."""

from pathlib import Path
from typing import NamedTuple, Self

import pyogrio

from gpu_roof.io.atomic import check_output, staged
from gpu_roof.io.results.formats import write_shapes
from gpu_roof.io.surveys.las import write_las
from gpu_roof.simulation.town import Town


class TownFiles(NamedTuple):
    """Where the files of a town are."""

    cloud: Path
    footprints: Path
    truth: Path
    holes: Path | None = None

    @classmethod
    def inside(cls, folder: Path, overwrite: bool, drone: bool = False) -> Self:
        """The usual names in ``folder``, checked for writing."""
        holes = folder / "holes.gpkg" if drone else None
        files = cls(folder / "cloud.laz", folder / "footprints.gpkg", folder / "truth.csv", holes)
        for path in filter(None, files):
            check_output(path, overwrite, [path.suffix])
        return files


def write_town(town: Town, files: TownFiles) -> None:
    """The truth goes in files of its own, and in a field of the points that no method reads."""
    with staged(files.cloud) as draft:
        write_las(town.cloud, town.buildings.crs, draft, town.labels)
    with staged(files.footprints) as draft:
        pyogrio.write_dataframe(town.buildings[["id", "geometry"]], draft)
    with staged(files.truth) as draft:
        town.buildings.drop(columns="geometry").to_csv(draft, index=False)
    if files.holes and town.holes is not None:
        write_shapes(town.holes, "holes", files.holes)
