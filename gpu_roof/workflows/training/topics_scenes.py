"""The simulated drone scenes that the topic model is fitted on."""

from collections.abc import Iterator
from dataclasses import replace

from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.plan import FLIGHT, TownPlan
from gpu_roof.simulation.town import Town
from gpu_roof.workflows.training.triage_towns import FIRST_SEED

TOWN, VILLAGE, SPALLED = range(3)
"""The kinds of scene. In the last, all the damage is spalling, which is rare in the others."""
_MIXED = (
    *((14, *survey) for survey in ((200, 0.02), (120, 0.03), (300, 0.01), (80, 0.05))),
    *((14, *survey) for survey in ((160, 0.015), (100, 0.04), (200, 0.10), (140, 0.13))),
    *((24, *survey) for survey in ((60, 0.02), (90, 0.03), (50, 0.04), (130, 0.02), (70, 0.015), (40, 0.03))),
)
"""The buildings, the density and the noise of some scenes. Every third is a village."""
_HILLSIDES = (((24, 70, 0.015), 0.3), ((24, 110, 0.025), 0.22))
"""The same, and the slope, of some whose sheds are dug into a hill, so that a low roof is not rubble."""
_FACADES = ((30, 70, 0.02), (30, 100, 0.035), (30, 45, 0.025), (24, 150, 0.015), (24, 110, 0.07))
"""The same, of the spalled scenes."""


def _plan(survey: tuple[int, int, float], **others: float) -> TownPlan:
    buildings, density, noise = survey
    return replace(FLIGHT, buildings=buildings, density=density, noise=noise, **others)  # type: ignore[arg-type]


FLIGHTS = (
    *((_plan(one, shed_share=0.2), VILLAGE if n % 3 == 2 else TOWN) for n, one in enumerate(_MIXED)),
    *((_plan(one, shed_share=0.6, storeys=2, damage_share=0.4, slope=s), TOWN) for one, s in _HILLSIDES),
    *((_plan(one, shed_share=0.1, storeys=2, damage_share=0.7), SPALLED) for one in _FACADES),
)
"""The plan and the kind of each scene."""


def simulated_flights() -> Iterator[Town]:
    """Each of the ``FLIGHTS``, with a seed of its own."""
    for number, (plan, kind) in enumerate(FLIGHTS):
        shares = {"spalling": 1.0} if kind == SPALLED else None
        yield simulate_flight(replace(plan, seed=FIRST_SEED + number), kind == VILLAGE, shares)
