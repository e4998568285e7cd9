import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the fuzzer's caps need Linux")
def test_damaged_files_give_no_traceback_and_no_hang():
    command = [sys.executable, "-m", "tests.io.fuzzing", "20"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) >= 15 and "\t0 refused" not in done.stdout
