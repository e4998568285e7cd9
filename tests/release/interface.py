"""The public interface as plain data. To pin a new release: python -m tests.release.interface > FILE."""

import inspect
import json

import typer

import gpu_roof
from gpu_roof.cli.main import app
from tests.scenes import placed, rubble, scan

METHODS = ("triage", "contour", "pairwise", "planes", "heights", "topics")


def commands(group=None, prefix=""):
    """The parameters of every command, by each spelling of a flag and by the position of an argument."""
    found = {}
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            found |= commands(command, f"{name} ")
            continue
        found[prefix + name] = parameters = {}
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for one in command.params:
            names = (
                [f"argument {arguments.index(one)}"] if one in arguments else one.opts + one.secondary_opts
            )
            facts = {
                "required": one.required,
                "default": None if one.default is None else str(one.default),
                "switch": getattr(one, "is_flag", False),
                "repeats": one.multiple or one.nargs == -1,
            }
            parameters |= dict.fromkeys(names, facts)
    return found


def signatures():
    """The kind, the position and the default of each parameter of each public function and class."""
    public = {name: getattr(gpu_roof, name) for name in gpu_roof.__all__ if name != "GpuRoofError"}
    public["Assessment.write"] = gpu_roof.Assessment.write
    return {
        name: {
            one.name: {
                "position": None if one.kind == one.KEYWORD_ONLY else position,
                "required": one.default is one.empty,
                "default": None if one.default is one.empty else repr(one.default),
            }
            for position, one in enumerate(inspect.signature(function).parameters.values())
        }
        for name, function in public.items()
    }


def results():
    """The type of each column and the keys of the record, for every method, with an earlier survey."""
    from tests.methods.test_topics import house

    found = {}
    for method in METHODS:
        cloud, footprints = house() if method == "topics" else placed(scan(roof=rubble))
        result = gpu_roof.assess(cloud, footprints, method=method, before=cloud)
        columns = {name: cells.dtype.kind for name, cells in result.table.items()}
        found[method] = {"columns": columns, "record": sorted(result.metadata)}
    return found


if __name__ == "__main__":
    parts = {"commands": commands(), "signatures": signatures(), "results": results()}
    rows = [
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in parts.items()
    ]
    print("{\n" + ",\n".join(rows) + "\n}")
