"""One assessment, from opened inputs to a result. Start reading here."""

from contextlib import closing

from gpu_roof.backends.choice import SelfTest
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Job
from gpu_roof.options import Running
from gpu_roof.pipeline.analyst import AnalystInputs, recognise_buildings
from gpu_roof.pipeline.assessment import Assessment
from gpu_roof.pipeline.example import learn_example
from gpu_roof.pipeline.footprints_from_cloud import footprints_from_cloud
from gpu_roof.pipeline.input_warnings import warn_about_inputs
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.measure_survey import measure_survey
from gpu_roof.pipeline.outputs import Origins
from gpu_roof.pipeline.record import make_record
from gpu_roof.pipeline.review import judge_and_review
from gpu_roof.pipeline.self_test.run import self_test_of
from gpu_roof.pipeline.tables import layer_tables, result_table
from gpu_roof.streaming.checkpoints import Checkpoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import start_workers


def run_assessment(
    inputs: Inputs,
    job: Job,
    running: Running,
    journal: Journal,
    checkpoints: Checkpoints | None = None,
    self_test: SelfTest | None = None,
    analyst: AnalystInputs | None = None,
) -> Assessment:
    """Find the buildings that were not given, measure them block by block, and judge them all at once."""
    analyst = analyst or AnalystInputs()
    tile_index = TileIndex(inputs.surveys, checkpoints or Checkpoints(), journal)
    finds_buildings = inputs.footprints is None or inputs.add_missing
    jobs = ["survey", job.method.name] + (["finder"] if finds_buildings else [])
    with (
        start_workers(running, journal, self_test or self_test_of(*jobs)) as workers,
        closing(tile_index.store),
    ):
        if inputs.example is not None:
            job = learn_example(job, inputs, tile_index, workers)
        if finds_buildings:
            with tile_index.store.before_another_pass():
                inputs = footprints_from_cloud(inputs, tile_index, workers)
        inputs, known = recognise_buildings(inputs, analyst, journal)
        measured = measure_survey(inputs, job, tile_index, workers)
    warn_about_inputs(measured.measures, inputs, journal)
    reviewed = judge_and_review(measured, inputs, job, known, journal)
    table = result_table(reviewed.columns, inputs, journal)
    if known.update:
        table = known.update.carry_over(table, ["id", *reviewed.columns], known.labels, journal)
    record = make_record(inputs, analyst, measured, reviewed, running, journal)
    layers = layer_tables(measured.layers, table, inputs.surveys[0].working_crs)
    origins = Origins(inputs, reviewed.job, measured.layers, analyst.districts, analyst.roads, journal)
    return Assessment(table, record, layers.get("holes"), origins, layers)
