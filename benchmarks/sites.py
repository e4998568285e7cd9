"""The real surveys that trials run on. They are found through GPU_ROOF_DATA."""

import os
import sys
from pathlib import Path

from gpu_roof.journal import Journal
from gpu_roof.pipeline.scenes import RealScene

SITES = ("delft", "dutch-roofs", "ign-block")


def data_folder(kind: str) -> Path:
    folder = Path(os.environ.get("GPU_ROOF_DATA", ""), kind)
    if not folder.is_dir():
        sys.exit("Set GPU_ROOF_DATA to the folder of real data. docs/development.md says what it holds.")
    return folder


def real_scene(name: str) -> RealScene:
    return RealScene.from_folder(data_folder("lidar") / name, Journal(quiet=True))
