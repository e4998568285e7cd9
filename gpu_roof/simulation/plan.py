"""What town to simulate."""

from dataclasses import dataclass

from gpu_roof.options import Bounded, bounded


@dataclass(frozen=True, kw_only=True)
class TownPlan(Bounded):
    """The defaults follow the study area of He et al. 2016."""

    buildings: int = bounded(1875, 1, 20_000, "Number of buildings.")
    density: float = bounded(3.4, 0.1, 500, "Pulses, or drone points, per square metre.")
    noise: float = bounded(0.05, 0, 1, "Standard deviation of each coordinate, in metres.")
    slope: float = bounded(0.02, 0, 0.5, "Gradient of the terrain.")
    damage_share: float = bounded(0.41, 0, 1, "Share of the buildings that are damaged.")
    shed_share: float = bounded(
        0.0, 0, 1, "Share of the detached buildings that are sheds, under 2.5 m high."
    )
    informal_share: float = bounded(
        0.0, 0, 1, "Share of plots with small, skew, cluttered houses. 1 packs them."
    )
    winged_share: float = bounded(0.0, 0, 1, "Share of plots with a suburban house of several hipped wings.")
    canopy_share: float = bounded(0.0, 0, 1, "Share of the open ground that is under orchard.")
    field_damage: bool = bounded(False, 0, 1, "Add damage that leaves most of a roof whole, or stays high.")
    storeys: int = bounded(5, 1, 5, "The most storeys of an ordinary house.")
    clutter: bool = bounded(True, 0, 1, "Dormers, chimneys, parapets and tanks on the roofs.")
    seed: int = bounded(0, 0, 2**32, "Seed of the random numbers.")


DEMO_TOWN = TownPlan(buildings=600)
FLIGHT = TownPlan(buildings=24, density=200, noise=0.02, damage_share=0.6)
"""The defaults of a drone scene."""
