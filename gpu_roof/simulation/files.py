"""A simulated town as the files that an analyst would be given."""

from pathlib import Path
from typing import NamedTuple, Self

import pyogrio

from gpu_roof.io.atomic import check_output, staged
from gpu_roof.io.las import write_las
from gpu_roof.simulation.town import Town


class TownFiles(NamedTuple):
    """Where the files of a town are."""

    cloud: Path
    footprints: Path
    truth: Path

    @classmethod
    def inside(cls, folder: Path, overwrite: bool) -> Self:
        """The usual names in ``folder``, checked for writing."""
        files = cls(folder / "cloud.laz", folder / "footprints.gpkg", folder / "truth.csv")
        for path in files:
            check_output(path, overwrite, [path.suffix])
        return files


def write_town(town: Town, files: TownFiles) -> None:
    """The labels go in a file of their own, so that no method can see them."""
    with staged(files.cloud) as draft:
        write_las(town.cloud, town.buildings.crs, draft)
    with staged(files.footprints) as draft:
        pyogrio.write_dataframe(town.buildings[["id", "geometry"]], draft)
    with staged(files.truth) as draft:
        town.buildings.drop(columns="geometry").to_csv(draft, index=False)
