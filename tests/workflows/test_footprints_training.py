from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from rasterio import Affine, features

from gpu_roof.imagery.evidence import ROOF
from gpu_roof.imagery.layers import Layers
from gpu_roof.imagery.shadows import shadow_direction
from gpu_roof.io.image_model import SHIPPED, read_image_model, shipped_image_model
from gpu_roof.journal import Journal
from gpu_roof.simulation.overhead.light import simulate_picture
from gpu_roof.workflows.training.footprints.sites import MappedSite
from gpu_roof.workflows.training.footprints.views import SOURCE, turned_view
from tests.imagery.test_footprints import HOUSES, SIDE, picture
from tests.rasters import write_raster
from tests.scenes import ORIGIN, UTM


@pytest.fixture
def site(cli):
    Path("town").mkdir()
    write_raster("town/image.tif", picture()[:3].astype(np.uint8))
    return Path("town")


def add_footprints(site):
    gpd.GeoSeries(HOUSES, crs=UTM).translate(*ORIGIN).to_file(site / "footprints.gpkg")


def add_mask(site, side=SIDE):
    (site / "masks").mkdir()
    mask = features.rasterize(HOUSES, (side, side), transform=Affine(0.5, 0, 0, 0, -0.5, SIDE / 2))
    write_raster(site / "masks/image.tif", mask[None].astype(np.uint8))


@pytest.mark.slow
def test_a_fitted_model_can_be_used(cli, site):
    add_footprints(site)
    assert cli("train", "footprints", site, "--effort", 0.002, "--out", "m.npz").code == 0
    model = read_image_model(Path("m.npz"))
    assert model.sources == ("simulated images", "town")
    assert cli("footprints", site / "image.tif", "--model", "m.npz", "--out", "own.gpkg").code == 0
    assert cli("footprints", site / "image.tif", "--out", "shipped.gpkg").code == 0
    assert gpd.read_file("own.gpkg").area.sum() != gpd.read_file("shipped.gpkg").area.sum()


def test_a_mask_serves_as_footprints(site):
    add_mask(site)
    outlines = MappedSite.from_folder(site, Journal(quiet=True)).outlines
    assert shapely.transform(shapely.union_all(outlines), lambda xy: xy - ORIGIN).equals(
        shapely.union_all(HOUSES)
    )


def test_a_turned_view_keeps_its_roofs_and_turns_its_shadows(site):
    add_footprints(site)
    rng = np.random.default_rng(0)
    view = turned_view(rng, MappedSite.from_folder(site, Journal(quiet=True)).picture(rng, SOURCE), 1j)
    roofs = view.buildings > 0
    assert np.nanmean(view.bands[0][roofs]) > 2 * np.nanmean(view.bands[0][~roofs])
    assert abs(np.angle(shadow_direction(Layers.of([view.bands]), roofs) / 1j)) < 0.4


def test_bad_sites(cli, site):
    def error(folder):
        run = cli("train", "footprints", folder, "--out", "m.npz")
        assert run.code == 2
        return run.err

    assert "no such folder" in error("nowhere")
    assert "one footprint file" in error(site)
    add_mask(site, side=50)
    assert "its size is not" in error(site)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"format": 2}, "its format is 2"), ({"method": "finder"}, "not a footprints"), ({"up0": [1]}, "up0")],
)
def test_bad_models(cli, site, change, words):
    np.savez("m.npz", **dict(np.load(SHIPPED)) | change)
    run = cli("footprints", site, "--model", "m.npz", "--out", "f.gpkg")
    assert run.code == 2 and words in run.err and "gpu-roof train footprints" in run.err


def test_the_shipped_model_reads_simulated_scenes_that_it_never_saw():
    """It would not if the cues had changed under it, or the scenes' labels had slid off their roofs."""
    pictures = [simulate_picture(seed) for seed in range(9000, 9004)]
    found = np.array(
        [shipped_image_model().evidence(Layers.of([own.bands[:3]]))[ROOF] > 0 for own in pictures]
    )
    truth = np.array([own.buildings > 0 for own in pictures])
    assert 2 * (found & truth).sum() / (found.sum() + truth.sum()) > 0.75
