"""Runs the examples of a page of the manual, as a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
CONTINUATION = re.compile(r" \\\n +")
NEXT_BLOCK = "--- next block ---\n"


def blocks(page, language):
    return [body for kind, body in BLOCK.findall(page.read_text("utf-8")) if kind == language]


def commands_and_outputs(page):
    """In a console block, `$ ` starts a command, and the lines below it are its output."""
    transcript = CONTINUATION.sub(" ", "".join(blocks(page, "console")))
    return [step.partition("\n")[::2] for step in re.split(r"(?m)^\$ ", transcript)[1:]]


def run_command(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "110"}
    done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_python(page):
    """What each Python block prints, for those that print, when all are pasted into one file."""
    Path("pasted.py").write_text(
        f"print(end={NEXT_BLOCK!r})\n".join(blocks(page, "python")), "utf-8"
    )
    return list(filter(None, run_command("python pasted.py").split(NEXT_BLOCK)))
