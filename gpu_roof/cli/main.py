"""The ``gpu-roof`` command. Each command module imports its heavy libraries only when it runs."""

import gc
import os
import sys
from typing import Annotated

import typer

from gpu_roof import __version__
from gpu_roof.cli import (
    assess,
    check,
    demo,
    doctor,
    evaluate,
    footprints,
    inspect,
    parity,
    regions,
    simulate,
    sweep,
    train,
)
from gpu_roof.cli.console import say, say_when_compiling, spell_out_missing_letters
from gpu_roof.cli.flags import with_flags
from gpu_roof.cli.help import Command
from gpu_roof.errors import GpuRoofError

INTERRUPTED = 130
"""The exit status after Ctrl-C."""
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's own is 2,000 or fewer.

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    demo.demo,
    check.check,
    assess.assess,
    inspect.inspect,
    regions.regions,
    footprints.footprints,
    evaluate.evaluate,
    simulate.simulate,
    sweep.sweep,
    doctor.doctor,
    parity.parity,
):
    app.command(cls=Command)(with_flags(command))
app.add_typer(train.app, name="train")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gpu-roof {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Map collapsed buildings from a post-earthquake LiDAR or drone survey. Try: gpu-roof demo"""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 on an internal failure, 2 on bad input, 3 if tiles were unreadable."""
    spell_out_missing_letters()
    try:
        app(arguments, prog_name="gpu-roof")
    except SystemExit as stop:
        if stop.code == INTERRUPTED and (sys.argv[1:] if arguments is None else arguments)[:1] == ["assess"]:
            say("The finished blocks are saved. To carry on, run the same command with --resume.", "Stopped")
        raise
    except GpuRoofError as error:
        say(str(error), "Error", "red")
        sys.exit(2)
    except Exception as error:
        if os.environ.get("GPU_ROOF_DEBUG"):
            raise
        say(
            f"{error!r}. Run again with GPU_ROOF_DEBUG=1, and report the traceback.",
            "Internal failure",
            "red",
        )
        sys.exit(1)


def run() -> None:
    """``main``, for a process that does nothing else.

    Nearly all its objects are libraries, which live to the end. The garbage collector would go through them
    again and again while they load, and once more at exit: a tenth of the time of a small job.
    """
    say_when_compiling()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        main()
    finally:
        gc.freeze()
