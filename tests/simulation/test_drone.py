from dataclasses import replace

import laspy
import numpy as np
import shapely
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import balanced_accuracy_score

from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.plan import FLIGHT


def test_colour_alone_does_not_give_the_label_away():
    def building_points(seed):
        town = simulate_flight(replace(FLIGHT, buildings=14, density=8, seed=seed))
        return town.cloud.colour[town.labels >= 0], town.labels[town.labels >= 0]

    model = HistGradientBoostingClassifier(max_iter=30, class_weight="balanced").fit(*building_points(1))
    colour, labels = building_points(2)
    assert balanced_accuracy_score(labels, model.predict(colour)) < 0.7


def test_labels_follow_the_damage(flight):
    for building in flight.buildings.itertuples():
        labels = flight.labels[shapely.contains_xy(building.geometry.buffer(0.3), *flight.cloud.xyz.T[:2])]
        assert ((labels == 1).mean() > 0.002) == bool(building.damaged)


def test_the_command_is_repeatable(cli):
    for folder in "ab":
        assert cli("simulate", folder, "--kind", "drone", "--buildings", 2, "--density", 20).code == 0
    first, second = (laspy.read(f"{folder}/cloud.laz") for folder in "ab")
    assert np.array_equal(first.points.array, second.points.array) and set(first.label) == {-1, 0, 1}
