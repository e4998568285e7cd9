"""A site to learn from: images, and the outline of every building in them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import shapely

from gpu_roof.cloud.outlines import outline_numbers
from gpu_roof.errors import GpuRoofError
from gpu_roof.imagery.layers import Layers
from gpu_roof.imagery.picture import Picture
from gpu_roof.imagery.shadows import shadow_direction
from gpu_roof.io.images import Image, find_images, open_images
from gpu_roof.io.rasters import open_raster
from gpu_roof.journal import Journal
from gpu_roof.workflows.drawn_outlines import read_outlines
from gpu_roof.workflows.footprints_from_images import usable_images
from gpu_roof.workflows.image_windows import grid_round, images_in, read_bands

AT_A_BUILDING, ASIDE = 0.75, 15.0
"""The share of the pictures that are taken near a building, and by about how many metres they miss it."""
MOST_TRIES = 1000
"""At finding a place that the images show."""
_VECTORS = (".gpkg", ".geojson", ".shp", ".parquet")


@dataclass(frozen=True)
class MappedSite:
    """The images stay on disk, and are read a picture at a time."""

    name: str
    images: list[Image]
    outlines: np.ndarray
    """In the images' working CRS."""

    @classmethod
    def from_folder(cls, folder: Path, journal: Journal) -> Self:
        """A folder of images with one footprint file, or with a mask of the same name in ``masks``."""
        if not folder.is_dir():
            raise GpuRoofError(
                f"{folder}: no such folder. A SITE is a folder of images, with their footprints."
            )
        masks = folder / "masks"
        vectors = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in _VECTORS]
        paths = [path for path in find_images([folder]) if masks not in path.parents]
        if not paths or len(vectors) + masks.is_dir() != 1:
            raise GpuRoofError(
                f"{folder}: it holds {len(paths)} images and {len(vectors)} vector files. Put images in it "
                "with either one footprint file, or a folder masks that has a raster for each."
            )
        images = usable_images(open_images(paths), journal)
        if vectors:
            outlines = read_outlines(vectors[0], images, journal)
        else:
            outlines = np.concatenate([_masked_outlines(masks / image.path.name, image) for image in images])
        if len(outlines) == 0:
            raise GpuRoofError(f"{masks}: no building is marked. A mask is above 0 on each building.")
        return cls(folder.resolve().name, images, outlines)

    def picture(self, rng: np.random.Generator, pixels: int) -> Picture:
        """A random square, in the bands of the sharpest image there."""
        for _ in range(MOST_TRIES):
            grid = grid_round(self._any_place(rng), pixels)
            if not (near := images_in(self.images, grid)):
                continue
            bands = read_bands(near[0], grid)
            for image in near[1:]:
                if list(image.bands) == list(near[0].bands):
                    bands = np.where(np.isnan(bands), read_bands(image, grid), bands)
            if np.isfinite(bands[0, pixels // 2, pixels // 2]) and (layers := Layers.of([bands])):
                reach = shapely.box(*grid.origin[::-1] * grid.size, *(grid.origin[::-1] + pixels) * grid.size)
                buildings = outline_numbers(self.outlines[shapely.intersects(self.outlines, reach)], grid)
                return Picture(bands, buildings, shadow_direction(layers, buildings > 0))
        raise GpuRoofError(f"{self.name}: its images are nearly all no-data. Crop them to what they show.")

    def _any_place(self, rng: np.random.Generator) -> np.ndarray:
        if rng.random() < AT_A_BUILDING:
            building = self.outlines[rng.integers(len(self.outlines))]
            return shapely.get_coordinates(building.centroid)[0] + rng.normal(0, ASIDE, 2)
        box = self.images[rng.integers(len(self.images))].box
        return rng.uniform(box[:2], box[2:])


def _masked_outlines(path: Path, image: Image) -> np.ndarray:
    """The patches above 0 of a mask, which has the pixels of ``image``."""
    from rasterio import features

    with open_raster(image.path) as raster:
        shape, transform = raster.shape, raster.transform
    with open_raster(path) as mask:
        if mask.shape != shape:
            raise GpuRoofError(
                f"{path}: its size is not that of {image.path}. Make it on the image's pixels."
            )
        built = mask.read(1) > 0
    patches = features.shapes(built.astype(np.uint8), built, transform=transform)
    shapes = np.array([shapely.geometry.shape(patch) for patch, _ in patches], dtype=object)
    return image.working_crs.shapes_to_metres(shapes, image.crs)
