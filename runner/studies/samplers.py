"""What a study asks for its runs, and the sampler of runs that are all known beforehand."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from inferopt.configs.files import Config
from inferopt.learning.callbacks import Callback
from inferopt.learning.scoring.metrics import gap_name, gap_text
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.arguments import SPLITS


@dataclass
class Member:
    """One run, and what became of it: `finished`, `pruned` or `failed`."""

    name: str
    config: Config
    callback: Callback | None = None
    run_id: str = ""
    status: str = ""
    report: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    tags: dict[str, str] = field(default_factory=dict)

    @property
    def outcome(self) -> str:
        """In a few words."""
        if self.status == "finished":
            metrics = self.report["metrics"]
            key = deciding_gap(metrics, "val" if "val_gap_pct" in metrics else "train")
            return f"{gap_name(key)} {gap_text(key, metrics[key], '.3g')}"
        return f"failed: {self.error}" if self.status == "failed" else self.status


class Sampler(Protocol):
    """Says which runs a study makes.

    Attributes:
        size: how many it has in all.
        missing: how many of those are still to be made.
        threads: that each run asks for, if they ask.
        configs: whose data is made beforehand, on all cores.
        splits: of that data.
    """

    size: int
    missing: int
    threads: int | None
    configs: Sequence[Config]
    splits: Sequence[str]

    def ask(self) -> Iterator[Member]:
        """The missing runs. Each is drawn when a worker is free, and may depend on earlier ones."""

    def tell(self, member: Member) -> str:
        """Hear how a run has ended, and return what its line of progress begins with."""


class Listed:
    """The sampler of a grid, and of a study's file. It writes each result into its member.

    Args:
        members: each with a name of its own.
        finished_id: finds the finished run of a config, if there is one.
        after_each: is called when a run has ended.
    """

    def __init__(
        self,
        members: Sequence[Member],
        finished_id: Callable[[Config], str | None],
        after_each: Callable[[], None] = lambda: None,
    ) -> None:
        for member in members:
            if run_id := finished_id(member.config):
                member.run_id, member.status = run_id, "finished"
        self.waiting = {member.name: member for member in members if not member.status}
        self.size, self.missing = len(members), len(self.waiting)
        asked = [member.config["trainer"]["threads"] for member in members]
        self.threads: int | None = max((n for n in asked if isinstance(n, int)), default=None)
        self.configs: Sequence[Config] = [member.config for member in self.waiting.values()]
        self.splits: Sequence[str] = SPLITS
        self._after_each, self._done = after_each, self.size - self.missing

    def ask(self) -> Iterator[Member]:
        return iter(self.waiting.values())

    def tell(self, member: Member) -> str:
        vars(self.waiting[member.name]).update(vars(member))  # a worker returns a copy
        self._done += 1
        self._after_each()
        return f"[{self._done}/{self.size}]"
