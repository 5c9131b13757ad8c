"""The program as it was released, taken from the repository's history. It runs on today's libraries."""

import compileall
import io
import os
import subprocess
import sys
import tarfile

from paths import ROOT

COMMIT = "38e1a15"  # 0.1.0


def unpack(folder):
    """Returns the command that runs it and the environment for that, or None where there is no history."""
    archive = ["git", "archive", "--prefix=thermobench/", COMMIT, "core", "drivers", "tui"]
    done = subprocess.run(archive, cwd=ROOT, capture_output=True, check=False)
    if done.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    command = [sys.executable, "-P", "-c", "from thermobench.tui.cli import main; main()"]
    return command, os.environ | {"PYTHONPATH": str(folder)}
