"""Model files: versioned JSON, never a pickle."""

import json
import re
from pathlib import Path

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import staged
from gpu_roof.methods.scorecard import Scorecard

SHIPPED = Path(__file__).parents[1] / "methods" / "triage.json"


def read_scorecard(path: Path | None = None) -> Scorecard:
    """The model in ``path``, or the one that ships."""
    path = path or SHIPPED
    try:
        return Scorecard.from_json(json.loads(path.read_bytes()))
    except (OSError, ValueError, RecursionError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise GpuRoofError(
            f"{path}: not a usable model ({cause}). Make one with gpu-roof train triage."
        ) from None


def write_scorecard(card: Scorecard, path: Path) -> None:
    """With each curve on a line or two, so that a person can read it."""
    text = json.dumps(card.to_json(), indent=2)
    with staged(path) as draft:
        draft.write_text(
            re.sub(r"\[[-\d\s.,e]+\]", lambda found: json.dumps(json.loads(found[0])), text) + "\n"
        )
