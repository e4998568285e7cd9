"""``gpu-roof doctor``."""

import json
from typing import Any

from gpu_roof.cli.console import output
from gpu_roof.cli.flags import Json
from gpu_roof.cli.tables import table_of


def doctor(as_json: Json = False) -> None:
    """Show versions, devices, and the backend that would be chosen.

    gpu-roof doctor
    """
    from gpu_roof.backends.choice import choose_backend
    from gpu_roof.backends.cuda.devices import INSTALL
    from gpu_roof.pipeline.self_test.run import self_test
    from gpu_roof.workflows.machine import describe_machine

    backend, reason = choose_backend("auto", self_test)
    facts: dict[str, Any] = describe_machine() | {"backend": backend.name, "reason": reason}
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    table = table_of("Item", "Found", left=2)
    for name, value in (facts["versions"] | {"system": facts["system"], "cores": facts["cores"]}).items():
        table.add_row(name, str(value))
    for number, device in enumerate(facts["devices"]):
        text = "{name}, {memory_gb} GB, compute capability {capability}, driver for CUDA {driver_cuda}"
        table.add_row(f"GPU {number}", text.format(**device))
    table.add_row("backend", backend.name)
    output.print(table, "", sep="\n")
    advice = (
        "Check it on a whole town: gpu-roof parity" if backend.name == "cuda" else f"For a GPU: {INSTALL}"
    )
    output.print(reason, advice, sep="\n", soft_wrap=True)
