from dataclasses import replace

import geopandas as gpd
import laspy
import numpy as np
import pytest
from PIL import Image
from sklearn.decomposition import LatentDirichletAllocation
from sklearn.ensemble import RandomForestClassifier

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.methods.topics.forest import DEPTH, TREES, Forest
from gpu_roof.methods.topics.lda import PRIOR, TOPICS, fit_topics, topic_shares
from gpu_roof.methods.topics.method import SHIPPED, load_model
from gpu_roof.methods.topics.words import fuzzy_k_means
from tests.scenes import gable, las_of, placed, scan


def half_ruined(x, y):
    pieces = np.random.default_rng(0).normal(0, 0.2, (40, 40))[(2 * x).astype(int), (2 * y).astype(int)]
    return np.where(x < 5.5, 1.3 + pieces, gable(x, y) - 3)


def house(roof=half_ruined):
    cloud = scan(roof=roof, density=80, margin=8)
    tint = np.random.default_rng(0).normal(0, 12, (len(cloud), 1)) + np.array([150, 125, 110])
    return placed(replace(cloud, colour=tint.astype(np.uint8)))


def coloured_las(cloud):
    las = las_of(cloud, point_format=7)
    las.red, las.green, las.blue = cloud.colour.T.astype(np.uint16) * 257
    return las


def test_fuzzy_k_means_finds_clusters():
    rng, centres = np.random.default_rng(0), np.array([[0, 0], [3, 0], [0, 3]])
    points = np.tile(centres, (200, 1)) + rng.normal(0, 0.4, (600, 2))
    assert fuzzy_k_means(points, 3) == pytest.approx(centres, abs=0.08)


def test_topics_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    true = rng.dirichlet(np.full(60, 0.05), TOPICS)
    counts = rng.multinomial(150, rng.dirichlet(np.full(TOPICS, 0.03), 300) @ true).astype(np.float32)
    theirs = LatentDirichletAllocation(TOPICS, doc_topic_prior=PRIOR, max_iter=10, random_state=0).fit(counts)
    shares = topic_shares(counts, theirs.components_.astype(np.float32), np)
    assert np.abs(shares - theirs.transform(counts)).sum(axis=1).mean() < 0.08

    def surprise(topics):
        words = topic_shares(counts, topics, np) @ (topics / topics.sum(axis=1, keepdims=True))
        return -(counts * np.log(words)).sum()

    assert surprise(fit_topics(counts, rng)) < 1.03 * surprise(theirs.components_)


def test_the_forest_votes_as_scikit_learn_does():
    x = np.random.default_rng(0).normal(size=(600, 5)).astype(np.float32)
    y = x[:300, 0] * x[:300, 1] > 0
    theirs = RandomForestClassifier(TREES, max_depth=DEPTH, min_samples_leaf=3, random_state=0)
    expected = theirs.fit(x[:300], y, np.ones(300)).predict_proba(x[300:])[:, 1]
    assert Forest.fit(x[:300], y, np.ones(300)).votes(x[300:]) == pytest.approx(expected, abs=1e-5)


def test_regions_label_every_point_and_keep_its_fields(cli, flight, flight_files):
    assert cli("regions", flight_files.cloud, "--out", "out.laz").code == 0
    before, after = laspy.read(flight_files.cloud), laspy.read("out.laz")
    assert all(np.array_equal(before[name], after[name]) for name in before.point_format.dimension_names)
    found, truth = np.asarray(after.damaged), np.asarray(after.label)
    assert ((found >= 0) == (truth >= 0)).mean() > 0.94
    assert (found == truth)[(found >= 0) & (truth >= 0)].mean() > 0.9
    assert (found[truth == 1] == 1).mean() > 0.5 and Image.open("out.png").width > 1000


def test_regions_do_not_depend_on_tiling_and_heed_footprints(cli, tmp_path):
    cloud, footprints = house()
    las, west = coloured_las(cloud), cloud.xyz[:, 0] < footprints.centroid.x[0]
    las.write("whole.laz")
    las[west].write("a.laz")
    las[~west].write("b.laz")
    footprints.set_geometry(footprints.translate(9, 0)).to_file("east.gpkg")
    assert cli("regions", "whole.laz", "--out", "1.laz").code == 0
    assert cli("regions", "a.laz", "b.laz", "--footprints", "east.gpkg", "--out", "2.laz").code == 0
    footprints.set_geometry(footprints.translate(500, 0)).to_file("far.gpkg")
    assert "nothing stands" in cli("regions", "whole.laz", "--footprints", "far.gpkg", "--out", "3.laz").err
    one, two = (np.asarray(laspy.read(name).damaged) for name in ("1.laz", "2.laz"))
    one = np.r_[one[west], one[~west]]
    assert (one[: west.sum()] == 1).any() and (two[: west.sum()] == -1).all()
    assert (two >= 0).sum() > 1000 and (one == two)[two >= 0].all()


@pytest.mark.parametrize(("roof", "share"), [(gable, 0), (half_ruined, 0.5)])
def test_the_damaged_share_of_a_roof(backend, roof, share):
    row = gpu_roof.assess(*house(roof), method="topics", backend=backend.name).table.iloc[0]
    assert row.roof_dmg == pytest.approx(share, abs=0.1) and row.damaged == (share > 0)
    assert np.isnan(row.facade_dmg)


def test_facades_are_measured(flight):
    table = gpu_roof.assess(flight.cloud, flight.buildings, method="topics").table
    whole = table.damage == "none"
    assert (
        table.facade_dmg[whole].max()
        < 0.1
        < table.facade_dmg[table.damage.isin(["spalling", "partial"])].max()
    )


def test_what_cannot_be_judged_is_never_intact(cli):
    cloud, footprints = house(gable)
    with pytest.raises(GpuRoofError, match=r"no colour.*--ortho"):
        gpu_roof.assess(replace(cloud, colour=None), footprints, method="topics")
    sparse = cloud.take(np.random.default_rng(0).random(len(cloud)) < 0.06)
    assert gpu_roof.assess(sparse, footprints, method="topics").table.grade[0] == "Not Analysed"
    coloured_las(sparse).write("sparse.laz")
    run = cli("regions", "sparse.laz", "--out", "out.laz")
    assert run.code == 2 and "too sparse" in run.err


@pytest.mark.parametrize("source", ["field", "polygons"])
def test_training_follows_the_labels(cli, source):
    """They call the standing half damaged, which the shipped model never would."""
    cloud, footprints = house()
    west, south, east, north = footprints.total_bounds
    las, middle = coloured_las(cloud), (west + east) / 2
    if source == "field":
        las.add_extra_dim(laspy.ExtraBytesParams("state", np.uint8))
        las.state, flags = np.where(cloud.classes == 2, 7, cloud.xyz[:, 0] > middle), ()
    else:
        halves = [footprints.geometry[0], footprints.clip_by_rect(middle, south, east, north)[0]]
        gpd.GeoDataFrame({"state": [0, 1]}, geometry=halves, crs=footprints.crs).to_file("labels.gpkg")
        flags = "--labels", "labels.gpkg"
    las.write("cloud.laz")
    refused = cli("train", "topics", "cloud.laz", *flags, "--out", "m.npz")
    assert refused.code == 2 and "label" in refused.err
    assert cli("train", "topics", "cloud.laz", *flags, "--label-field", "state", "--out", "m.npz").code == 0
    assert cli("regions", "cloud.laz", "--model", "m.npz", "--out", "out.laz").code == 0
    found = np.asarray(laspy.read("out.laz").damaged)
    assert (found == (cloud.xyz[:, 0] > middle))[cloud.classes == 1].mean() > 0.85


@pytest.mark.parametrize(
    "change",
    [{"format": 2}, {"topics": np.ones((2, 2))}, {"roots": np.array([10**9])}, {"words": np.array([{}])}],
)
def test_bad_models(tmp_path, change):
    np.savez(tmp_path / "m.npz", **dict(np.load(SHIPPED)) | change)
    with pytest.raises(GpuRoofError, match=r"m\.npz: not a usable model.*train topics"):
        load_model(tmp_path / "m.npz")


def test_a_roof_with_colour_on_its_sound_quarter_alone_is_not_intact():
    cloud, footprints = house(lambda x, y: np.where(x < 7, half_ruined(x / 2, y), gable(x, y) - 3))
    plain = cloud.xyz[:, 0] < footprints.bounds.maxx[0] - 2.75
    row = gpu_roof.assess(
        replace(cloud, colour=cloud.colour * ~plain[:, None]), footprints, method="topics"
    ).table
    assert row.grade[0] == "Not Analysed" and "colours cover less" in row.reason[0]
    assert row.coverage[0] == pytest.approx(0.25, abs=0.06)
