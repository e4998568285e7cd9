"""Turning what the user typed into a job. Any fault in the options shows here, before the long work."""

from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path

from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.methods.base import DEFAULT_PRIORITY, Job, Method
from gpu_roof.methods.registry import METHODS
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.options import choose
from gpu_roof.settings import DEFAULT_METHOD


def make_job(
    name: str = DEFAULT_METHOD,
    settings: RoofSettings | None = None,
    *,
    threshold: float | None = None,
    priority: str = DEFAULT_PRIORITY,
    model: Path | None = None,
    journal: Journal | None = None,
) -> Job:
    """The job of the method called ``name``. ``journal`` hears of ``settings`` that it ignores."""
    method = choose("--method", name, METHODS)
    choose("--priority", priority, {one: None for each in METHODS.values() for one in each.priorities})
    if threshold is not None and not 0 <= threshold <= 1:
        raise GpuRoofError(f"--threshold must be auto or a number from 0 to 1, not {threshold}.")
    if threshold is not None and priority != DEFAULT_PRIORITY:
        raise GpuRoofError("--priority picks a threshold. Give it or --threshold, not both.")
    if priority not in method.priorities:
        others = methods_with(lambda other: priority in other.priorities)
        raise GpuRoofError(f"--priority is for {others}. With {name}, use --threshold.")
    if model and not method.load_model:
        others = methods_with(lambda other: other.load_model)
        raise GpuRoofError(f"--model is for {others}. With {name}, use --threshold.")
    own = _own_settings(method, settings or method.settings(), journal or Journal(quiet=True))
    return Job(method, own, threshold, priority, method.load_model(model) if method.load_model else None)


def methods_with(quality: Callable[[Method], object]) -> str:
    """The names of the methods that have ``quality``, for a message."""
    return ", ".join(name for name, method in METHODS.items() if quality(method))


def need_layer(job: Job, layer: str, flag: str) -> None:
    """Refuse ``flag``, which is about a layer of polygons, unless the job's method finds that layer."""
    if layer not in job.method.layers:
        others = methods_with(lambda other: layer in other.layers)
        raise GpuRoofError(f"{flag} is for finding roof {layer}. Add --method {others}.")


def _own_settings(method: Method, given: RoofSettings, journal: Journal) -> RoofSettings:
    own = {entry.name for entry in fields(method.settings)}
    for entry in fields(given):
        if entry.name not in own and getattr(given, entry.name) != entry.default:
            journal.warn(f"--{entry.name.replace('_', '-')} makes no difference to --method {method.name}.")
    return method.settings(**{name: value for name, value in asdict(given).items() if name in own})
