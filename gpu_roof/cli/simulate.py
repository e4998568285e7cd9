"""``gpu-roof simulate``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_roof.cli.console import LiveJournal, say
from gpu_roof.cli.flags import Overwrite
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import Reading, choose
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.plan import FLIGHT, TownPlan

_LIDAR_ONLY = {"field_damage", "informal_share", "winged_share", "canopy_share", "storeys"}


def simulate(
    *,
    context: typer.Context,
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Gets cloud.laz, footprints.gpkg and truth.csv.")
    ],
    kind: Annotated[
        str,
        typer.Option(
            metavar="lidar|drone|village",
            help="A drone scene has colours, facades, labelled points and holes.gpkg, and by default "
            f"{FLIGHT.buildings} buildings at {FLIGHT.density:g} points/m². A village is one of one storey.",
        ),
    ] = "lidar",
    scene: Annotated[
        list[Path] | None, typer.Option(metavar="CLOUD", help="Put the damage into this real survey instead.")
    ] = None,
    footprints: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Of the scene. Default: round its building class.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="Of the scene, if it has none.")
    ] = None,
    overwrite: Overwrite = False,
    town: TownPlan,
    field: FieldConditions,
) -> None:
    """Make a labelled town, and a LiDAR or drone survey of it; or put damage into a real survey.

    gpu-roof simulate town/ --buildings 500
    """
    from gpu_roof.io.atomic import check_apart
    from gpu_roof.io.surveys.formats import find_clouds
    from gpu_roof.simulation.damage import damage_building, field_damage
    from gpu_roof.simulation.drone.scene import simulate_flight
    from gpu_roof.simulation.field.survey import in_the_field
    from gpu_roof.simulation.files import TownFiles, write_town
    from gpu_roof.simulation.town import simulate_town
    from gpu_roof.workflows.scenes import RealScene

    drone = choose("--kind", kind, {"lidar": False, "drone": True, "village": True})
    files = TownFiles.inside(folder, overwrite, drone)
    if drone and (field != FieldConditions() or _given(town, context).keys() & _LIDAR_ONLY):
        raise GpuRoofError(
            f"The flags of the field are for a LiDAR town or a --scene. Leave out --kind {kind}."
        )
    if scene:
        if drone or replace(town, damage_share=0, seed=0, field_damage=False) != TownPlan(damage_share=0):
            raise GpuRoofError(
                "A --scene has its own buildings and points: only --damage-share and --seed apply, with "
                "--field-damage and the flags of the field."
            )
        check_apart(files.cloud, find_clouds(scene))
        check_apart(files.footprints, [footprints] if footprints else [])
        with LiveJournal() as journal:
            made = RealScene.read(scene, footprints, Reading(crs=crs), journal).damaged(
                town.damage_share, town.seed, quake=field_damage if town.field_damage else damage_building
            )
    elif footprints or crs:
        raise GpuRoofError("--footprints and --crs are about a real survey. Give it with --scene.")
    else:
        town = replace(FLIGHT, **_given(town, context)) if drone else town
        say(f"Simulating {town.buildings:,} buildings...")
        made = simulate_flight(town, kind == "village") if drone else simulate_town(town)
    if field != FieldConditions():
        made = in_the_field(made, field, town.seed)
    write_town(made, files)
    say(f"Wrote {len(made.cloud):,} points, with footprints and truth, in {folder}.")


def _given(town: TownPlan, context: typer.Context) -> dict[str, Any]:
    """The fields that were set on the command line."""
    sources = {name: context.get_parameter_source(name) for name in vars(town)}
    return {
        name: getattr(town, name) for name, source in sources.items() if source and source.name != "DEFAULT"
    }
