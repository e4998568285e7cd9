"""Speed, memory and accuracy, each measured beside its baseline in one run."""

import logging

logging.getLogger("gpu_roof").setLevel(logging.ERROR)
