"""How results came about: the command, the commit, the hardware and the time taken."""

import json
import platform
import re
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from inferopt.configs.files import BUILT_IN
from inferopt.problems.support.cache import generated_folder
from inferopt.problems.support.names import counted
from inferopt.runner.studies.study import Study

TAG = "inferopt.record."
_PACKAGES = ("cli", "configs", "layers", "learning", "problems", "runner")


@dataclass(frozen=True)
class Outset:
    """The clock and the cache before a command plans its runs, which takes time and makes data."""

    clock: float
    empty_cache: bool

    @classmethod
    def now(cls) -> "Outset":
        return cls(time.monotonic(), not any(generated_folder().glob("*/*.npz")))


class Record:
    """One use of the command, kept on the parent run from the moment that it has work to do."""

    def __init__(self, group: Study, command: str, outset: Outset) -> None:
        self.group, self.started = group, outset.clock
        self.key = f"{TAG}{time.time_ns()}"
        self.facts: dict[str, Any] = {
            "command": command,
            "commit": _commit(),
            "hardware": _hardware(),
            "started": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            "empty_cache": outset.empty_cache,
            "studies": [],
        }

    def save(self, studies: Sequence[str] = ()) -> None:
        """Note the time so far, and that these studies needed work."""
        self.facts["studies"] = sorted({*self.facts["studies"], *studies})
        if self.facts["studies"]:
            facts = self.facts | {"seconds": time.monotonic() - self.started}
            self.group.client.set_tag(self.group.run_id, self.key, json.dumps(facts))


def stored_records(group: Study, study: str) -> list[dict[str, Any]]:
    """Oldest first."""
    tags = group.client.get_run(group.run_id).data.tags
    records = [json.loads(tags[key]) for key in sorted(tags) if key.startswith(TAG)]
    return [record for record in records if study in record["studies"]]


def _commit() -> str:
    def git(*arguments: str) -> str:
        options: Any = {"cwd": BUILT_IN.resolve(), "capture_output": True, "check": True}
        return subprocess.run(["git", *arguments], text=True, **options).stdout.strip()

    with suppress(OSError, subprocess.CalledProcessError):
        # An installed copy may lie inside someone else's repository.
        git("ls-files", "--error-unmatch", "config.yaml")
        code = [f"../{name}" for name in _PACKAGES]
        changed = git("status", "--porcelain", "--", *code)
        return git("rev-parse", "--short=12", "HEAD") + ", with local changes" * bool(changed)
    return f"none (inferopt {version('inferopt-torch')})"


def _hardware() -> str:
    from joblib import cpu_count

    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    vectors = torch.backends.cpu.get_cpu_capability()
    gpu = torch.cuda.get_device_name() if torch.cuda.is_available() else "no GPU"
    return f"{counted(cpu_count(), 'core')} of {processor} ({vectors}), {gpu}"
