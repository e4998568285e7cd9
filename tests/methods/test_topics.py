from dataclasses import replace

import geopandas as gpd
import laspy
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image
from sklearn.decomposition import LatentDirichletAllocation
from sklearn.ensemble import RandomForestClassifier

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.backends.memory import ON_THE_CPU
from gpu_roof.cloud.points import Cloud
from gpu_roof.io.models import write_array_model
from gpu_roof.methods.topics import model, square
from gpu_roof.methods.topics.forest import DEPTH, TREES, Forest
from gpu_roof.methods.topics.lda import PRIOR, TOPICS, fit_topics, topic_shares
from gpu_roof.methods.topics.method import SHIPPED, load_model
from gpu_roof.methods.topics.words import fuzzy_k_means
from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.plan import FLIGHT
from tests.backends.cuda.strict_array import OutOfMemoryError
from tests.scenes import HOUSE, ORIGIN, gable, las_of, placed, scan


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


@pytest.mark.slow
def test_spalled_houses_are_flagged_and_sound_ones_are_not():
    plan = replace(FLIGHT, buildings=44, density=70, damage_share=0.45, storeys=2, seed=5)
    town = simulate_flight(plan, shares={"spalling": 1.0})
    table = gpu_roof.assess(town.cloud, town.buildings, method="topics").table
    spalled, sound = (table[table.damage == family] for family in ("spalling", "none"))
    assert (len(spalled), len(sound), table.facade_dmg.count()) == (20, 24, 44)
    assert spalled.reason.str.contains("facade").mean() >= 0.75 and sound.damaged.mean() <= 0.05


def walled(spalled=None):
    """A flat house with four plastered walls, 4 m high. Its south one has ``spalled`` over a span of x."""
    rng, cloud = np.random.default_rng(0), scan(roof=lambda x, y: 0 * x + 4, density=80, margin=5)
    places = shapely.line_interpolate_point(HOUSE.exterior, rng.random(9000), normalized=True)
    walls = np.column_stack([shapely.get_coordinates(places), rng.uniform(0, 4, len(places))])
    walls += rng.normal(0, 0.015, walls.shape)
    colour = np.tile([200.0, 190, 170], (len(walls), 1))
    if spalled:
        patch = (walls[:, 1] < 0.1) & (walls[:, 0] > spalled[0]) & (walls[:, 0] < spalled[1])
        colour[patch] = np.array([150, 110, 90]) * rng.lognormal(0, 0.2, (patch.sum(), 1))
        walls[patch, 1] += rng.normal(0.1, 0.04, patch.sum())
    colour = np.vstack([np.tile([150, 125, 110], (len(cloud), 1)), colour])
    colour = (colour + rng.normal(0, 2, colour.shape)).clip(1, 255).astype(np.uint8)
    return replace(Cloud.from_xyz(np.vstack([cloud.xyz, walls])), colour=colour)


def test_the_spalled_share_of_a_facade_is_its_own_and_not_the_neighbours():
    next_door = shapely.box(0, -4, 11, 0)
    sound, table = (
        gpu_roof.assess(*placed(walled(span), HOUSE, next_door), method="topics").table
        for span in (None, (2, 8))
    )
    assert sound.facade_dmg[0] == 0 and sound.damaged[0] == 0
    assert table.facade_dmg[0] == pytest.approx(6 / HOUSE.length, abs=0.05) and "facade" in table.reason[0]
    assert np.isnan(table.facade_dmg[1])


def test_the_roof_of_a_house_dug_into_a_terrace_has_not_gone():
    terrace = shapely.box(-30, 8, 40, 30)
    cloud = scan(HOUSE | terrace, lambda x, y: 0 * x + 2.2, density=40, margin=0)
    cloud = Cloud.join([cloud, scan(shapely.box(-30, -20, 40, 8) - HOUSE, lambda x, y: 0 * x, 40, margin=0)])
    kept = (cloud.classes == 1) & (np.abs(cloud.xyz[:, 0] - 5) < 20) & (np.abs(cloud.xyz[:, 1] - 8) < 16)
    cloud = replace(Cloud.from_xyz(cloud.xyz[kept]), colour=np.full((kept.sum(), 3), 140, np.uint8))
    assert gpu_roof.assess(*placed(cloud), method="topics").table.roof_dmg[0] < 0.1


def test_without_footprints_a_rock_is_not_rubble(cli):
    """With an outline round it, the same rock is."""
    cloud, _ = house(gable)
    x, y = (cloud.xyz[:, :2] - ORIGIN).T
    rock = (np.abs(x + 5.5) < 0.8) & (y > -6) & (y < 14)
    cloud.xyz[rock, 2] += (
        0.9
        + np.random.default_rng(0).normal(0, 0.15, (40, 60))[
            (2 * x[rock]).astype(int), (2 * y[rock]).astype(int)
        ]
    )
    coloured_las(cloud).write("cloud.laz")
    placed(cloud, shapely.box(-7, -6, -4, 14))[1].to_file("rock.gpkg")
    assert cli("regions", "cloud.laz", "--out", "found.laz").code == 0
    assert cli("regions", "cloud.laz", "--footprints", "rock.gpkg", "--out", "given.laz").code == 0
    found, given = (np.asarray(laspy.read(name).damaged) for name in ("found.laz", "given.laz"))
    assert (given[rock] == 1).mean() > 0.3 and (found[rock] == -1).all()
    assert (found[cloud.classes == 1] == 0).mean() > 0.9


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
    [
        {"format": 3},
        {"spalling_cut": np.ones(3)},
        {"topics": np.ones((2, 2))},
        {"roots": np.array([10**9])},
        {"words": np.array([{}])},
    ],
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


def test_training_learns_what_is_sound_from_an_intact_survey(cli):
    cloud, footprints = house()
    las = coloured_las(cloud)
    las.add_extra_dim(laspy.ExtraBytesParams("label", np.uint8))
    las.label = np.where(cloud.xyz[:, 0] < footprints.centroid.x[0] - 1.5, 1, 7)
    las.write("ruin.laz")
    coloured_las(house(gable)[0]).write("sound.laz")
    assert "0 intact" in cli("train", "topics", "ruin.laz", "--out", "m.npz").err
    assert cli("train", "topics", "ruin.laz", "--intact", "sound.laz", "--out", "m.npz").code == 0
    result = gpu_roof.assess(cloud, footprints, method="topics", model="m.npz")
    assert result.table.roof_dmg[0] == pytest.approx(0.5, abs=0.15)
    assert result.metadata["model"]["sources"] == ["ruin.laz", "intact: sound.laz"]


def test_a_model_is_the_same_after_it_is_stored(tmp_path):
    shipped = load_model(None)
    write_array_model(shipped.to_arrays(), tmp_path / "m.npz")
    assert load_model(tmp_path / "m.npz").to_json() == shipped.to_json() and shipped.format == 2


@pytest.mark.cuda
@pytest.mark.parametrize("command", ["assess", "regions", "train"])
def test_a_full_device_falls_back_on_the_cpu(double, cli, monkeypatch, command):
    def out_of_memory_on_a_device(work):
        def failing(*arguments):
            if any(getattr(argument, "name", "") == "cuda" for argument in arguments):
                raise OutOfMemoryError("Out of memory")
            return work(*arguments)

        return failing

    monkeypatch.setattr(square, "grow_supervoxels", out_of_memory_on_a_device(square.grow_supervoxels))
    monkeypatch.setattr(model, "_evidence", out_of_memory_on_a_device(model._evidence))
    cloud, footprints = house()
    las = coloured_las(cloud)
    las.add_extra_dim(laspy.ExtraBytesParams("label", np.uint8))
    las.label = cloud.xyz[:, 0] < footprints.centroid.x[0]
    las.write("c.laz")
    footprints.to_file("f.gpkg")
    arguments = {
        "assess": "assess c.laz --footprints f.gpkg --method topics --out r.csv",
        "regions": "regions c.laz --footprints f.gpkg --out r.laz",
        "train": "train topics c.laz --out m.npz",
    }
    run = cli(*arguments[command].split(), "--backend", "cuda")
    assert run.code == 0 and ON_THE_CPU in " ".join(run.err.split())
    if command == "regions":
        assert (laspy.read("r.laz").damaged == las.label)[cloud.classes == 1].mean() > 0.85
        return
    if command == "train":
        cli(*arguments["assess"].split(), "--model", "m.npz", "--backend", "numpy")
    assert pd.read_csv("r.csv").roof_dmg[0] == pytest.approx(0.5, abs=0.1)
