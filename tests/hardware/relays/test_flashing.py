import shutil
import subprocess
from pathlib import Path

import pytest

FIRMWARE = Path(__file__).parents[3] / "firmware"


@pytest.mark.parametrize(("given", "baud"), [((), 115200), (("UPLOAD_BAUD=57600",), 57600)])
def test_an_old_nano_can_be_flashed_at_its_own_baud_rate(require, tmp_path, given, baud):
    require(shutil.which("make"), "make")
    command = ["make", "--dry-run", "-C", FIRMWARE, f"BUILD={tmp_path}", "flash", "PORT=none", *given]
    assert f"-b {baud} -P none" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
