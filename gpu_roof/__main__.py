"""``python -m gpu_roof``."""

from gpu_roof.cli.main import run

run()
