"""An earlier release, from this clone's history, for today's code to be timed against."""

import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

COMMIT = "af51955"
_PACKAGES = ("cli", "configs", "layers", "problems", "runner")
_folder = tempfile.TemporaryDirectory()


@cache
def environment() -> dict[str, str] | None:
    """The variables under which Python imports that release. None if git does not have it."""
    (home := Path(_folder.name, "inferopt")).mkdir()
    command = ["git", "-C", Path(__file__).parents[1], "archive", COMMIT, *_PACKAGES]
    if (archive := subprocess.run(command, capture_output=True)).returncode:
        print(f"{COMMIT} is not in this clone, so nothing is compared with it")
        return None
    subprocess.run(["tar", "-x", "-C", home], input=archive.stdout, check=True)
    return os.environ | {"PYTHONPATH": _folder.name}
