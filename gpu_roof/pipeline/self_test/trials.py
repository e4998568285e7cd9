"""The trial of each job. A method's job has its name; one that is not listed gets the trial "roofs"."""

from gpu_roof.pipeline.self_test import dense_steps, finder_steps, lidar_steps, survey_steps
from gpu_roof.pipeline.self_test.steps import Trial

TRIALS: dict[str, Trial] = {
    "survey": survey_steps.TRIAL,
    **{job: lidar_steps.made_up_trial(job) for job in lidar_steps.JOBS},
    "finder": finder_steps.TRIAL,
    "topics": dense_steps.TRIAL,
}
