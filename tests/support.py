"""Helpers that tests of any part may use."""

import subprocess
import sys
from pathlib import Path

from perctrigger.engines.pad import play as play

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
COMMAND = [sys.executable, "-m", "perctrigger"]
KITS = ("cajon", "snare", "drumkit", "bobobo", "mridangam")


def perctrigger(*arguments, status=0, **options):
    """Run the real command and check its exit status."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done
