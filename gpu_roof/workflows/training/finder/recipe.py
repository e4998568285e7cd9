"""How the shipped finder is made: first on simulated land alone, and then on real sites beside it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

from gpu_roof.cloud.finding.finder import Finder
from gpu_roof.cloud.index import GridIndex
from gpu_roof.journal import Journal
from gpu_roof.learning.network import Network
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.training.finder.examples import (
    empty_examples,
    lookalike_examples,
    real_examples,
    simulated_examples,
)
from gpu_roof.workflows.training.finder.fitting import fit_network
from gpu_roof.workflows.training.finder.vetting import fit_joining, fit_vetting
from gpu_roof.workflows.training.finder.views import Example

SIMULATED = "simulated landscapes"
"""How a model names that among its sources."""
SIMULATED_SQUARES, LOOKALIKE_SQUARES, EMPTY_SQUARES = 560, 240, 200
"""The look-alikes join with the real sites, once there is a notion of a ruin to correct. The empty ones are
 for vetting alone: they show what the network gets wrong on land that is new to it."""
SQUARES_OF_A_HECTARE, MOST_SQUARES = 20, 80
"""A site gives squares by the square root of its area, up to a limit, so that none drowns the rest."""
FIRST_STEPS, LATER_STEPS = 6000, 7000
"""Batches on simulated land alone, and then with the real sites."""


@dataclass(frozen=True)
class Recipe:
    """It keeps its simulated examples and its first fit, so that more sets of sites cost less."""

    effort: float
    """A factor on the numbers of squares and of steps."""
    journal: Journal

    def examples_of(self, scene: RealScene) -> list[Example]:
        """The squares that a real site gives."""
        hectares = len(GridIndex(scene.cloud.xyz, 10.0).starts()) / 100
        count = self._scaled(min(SQUARES_OF_A_HECTARE * hectares**0.5, MOST_SQUARES))
        return self._gathered(f"Damaging {scene.name}", real_examples(scene, count), count)

    def fit(self, sites: Sequence[tuple[str, list[Example]]]) -> Finder:
        """A finder for the name and the examples of each site."""
        start, steps = self._first_fit, self._scaled(LATER_STEPS)
        real = [example for _, own in sites for example in own]
        simulated = self._simulated + self._lookalikes
        sources = [simulated, real] if real else [simulated]
        network = fit_network(sources, steps, self.journal.stage("Refining", steps), start)
        examples = simulated + real
        joining = fit_joining(network, examples, self.journal.stage("Joining parts", len(examples)))
        examples += self._empty
        vetting = fit_vetting(
            network, joining, examples, self.journal.stage("Vetting candidates", len(examples))
        )
        return Finder(network, joining, vetting, (SIMULATED, *(name for name, _ in sites)))

    @cached_property
    def _simulated(self) -> list[Example]:
        count = self._scaled(SIMULATED_SQUARES)
        return self._gathered("Simulating landscapes", simulated_examples(count), count)

    @cached_property
    def _lookalikes(self) -> list[Example]:
        count = self._scaled(LOOKALIKE_SQUARES)
        return self._gathered("Simulating yards and gardens", lookalike_examples(count), count)

    @cached_property
    def _empty(self) -> list[Example]:
        count = self._scaled(EMPTY_SQUARES)
        return self._gathered("Simulating empty land", empty_examples(count), count)

    @cached_property
    def _first_fit(self) -> Network:
        examples, steps = self._simulated, self._scaled(FIRST_STEPS)
        return fit_network([examples], steps, self.journal.stage("Fitting", steps))

    def _scaled(self, count: float) -> int:
        return ceil(self.effort * count)

    def _gathered(self, stage: str, examples: Iterable[Example], count: int) -> list[Example]:
        advance, gathered = self.journal.stage(stage, count), []
        for example in examples:
            gathered.append(example)
            advance(1)
        return gathered
