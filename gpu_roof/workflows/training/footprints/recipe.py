"""The steps of a fit: the network learns from simulated images, then also from real ones; then the trees."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_roof.imagery.cues import pixel_cues
from gpu_roof.imagery.evidence import ROOF, log_odds
from gpu_roof.imagery.fitting import Example, blank_network, fit_network
from gpu_roof.imagery.model import ImageModel
from gpu_roof.imagery.picture import Picture
from gpu_roof.imagery.segments import MEASURES, measure_segments
from gpu_roof.journal import Journal
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.learning.network import Network
from gpu_roof.simulation.overhead.light import simulate_picture
from gpu_roof.workflows.training.footprints.sites import MappedSite
from gpu_roof.workflows.training.footprints.views import SOURCE, turned_view, with_simulated_buildings

SCENES, VIEWS = 400, 110
"""Simulated scenes; and views of each site, whatever its size, so that each town has an equal say."""
FIRST_STEPS, LATER_STEPS = 5500, 900
FIRST_RATE, LATER_RATE = 0.025, 0.008
"""On simulated scenes alone, and then with the sites. The later rate is low, to keep what was learnt."""
DONORS, WITH_DONOR = 48, 0.5
"""Scenes whose buildings are put into views of the sites, and the share of the views that get some."""
VETTED = 40
"""Examples of each source whose segments the trees learn from."""
FEWEST = 3
"""Of scenes, views or steps, however low the effort."""


@dataclass
class Recipe:
    """It keeps what does not depend on the sites, so several models cost little more than one."""

    effort: float
    journal: Journal

    @cached_property
    def simulated(self) -> list[Example]:
        """One example of each simulated scene."""
        count = self._scaled(SCENES)
        advance, examples = self.journal.stage("Simulating images", count), []
        for seed in range(count):
            examples.append(_example(np.random.default_rng([seed, 1]), simulate_picture(seed)))
            advance(1)
        return examples

    @cached_property
    def donors(self) -> list[Picture]:
        """The first few of those scenes."""
        return [simulate_picture(seed) for seed in range(self._scaled(DONORS))]

    @cached_property
    def first_network(self) -> Network:
        """The network that has seen no real image."""
        examples, steps = self.simulated, self._scaled(FIRST_STEPS)
        advance = self.journal.stage("Learning from simulated images", steps)
        return fit_network(blank_network(), examples, steps, FIRST_RATE, advance)

    def examples_of(self, site: MappedSite) -> list[Example]:
        """Random views of a site."""
        rng, count = np.random.default_rng(len(site.outlines)), self._scaled(VIEWS)
        advance, examples = self.journal.stage(f"Viewing {site.name}", count), []
        for _ in range(count):
            donor = self.donors[rng.integers(len(self.donors))]
            view = turned_view(rng, site.picture(rng, SOURCE), donor.shadows)
            mixed = with_simulated_buildings(rng, view, donor) if rng.random() < WITH_DONOR else view
            examples.append(_example(rng, mixed))
            advance(1)
        return examples

    def fit(self, sites: Sequence[tuple[str, list[Example]]]) -> ImageModel:
        """The model of the simulated scenes and of ``sites``: the name and the examples of each."""
        network, real = self.first_network, [example for _, examples in sites for example in examples]
        if real:
            steps = self._scaled(LATER_STEPS)
            advance = self.journal.stage("Learning from the sites", steps)
            half_real = real * len(self.simulated) + self.simulated * len(real)
            network = fit_network(network, half_real, steps, LATER_RATE, advance)
        sources = [self.simulated, *(examples for _, examples in sites)]
        vetting = self._vetting([example for examples in sources for example in examples[:VETTED]])
        return ImageModel(network, vetting, ("simulated images", *(name for name, _ in sites)))

    def _vetting(self, examples: list[Example]) -> BoostedTrees:
        """The segments are those of the first network, which errs on the sites as on any strange town."""
        # One segment of each kind, with the least and the most of everything, lets the shortest fit end.
        signs = np.array(list(MEASURES.values()))
        measures, truths = [1e3 * np.array([-signs, signs])], [np.array([False, True])]
        for example in examples:
            odds = log_odds(self.first_network, example.cues, example.weights[..., ROOF] > 0, views=1)
            segments, own = measure_segments(odds, example.cues)
            built = np.bincount(segments.ravel(), example.targets[..., ROOF].ravel())[1:]
            measures.append(own)
            truths.append(built > np.bincount(segments.ravel())[1:] / 2)
        return BoostedTrees.fit(
            np.vstack(measures), np.concatenate(truths), trees=60, depth=3, rate=0.1, signs=signs.tolist()
        )

    def _scaled(self, count: int) -> int:
        return max(round(count * self.effort), FEWEST)


def _example(rng: np.random.Generator, picture: Picture) -> Example:
    layers = picture.exposed(rng)
    assert layers is not None  # A picture has data at its middle.
    return Example.of(pixel_cues(layers, picture.shadows), picture.buildings, layers.valid)
