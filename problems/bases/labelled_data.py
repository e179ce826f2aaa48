"""The `problem.data` settings of problems that a classical method labels."""

from dataclasses import dataclass
from pathlib import Path

from inferopt.layers.support.arguments import require_positive
from inferopt.problems.bases.splits import Splits
from inferopt.problems.support.errors import InputError, describe_absence
from inferopt.problems.support.in_memory import MemoryFile, MemoryFolder, as_path

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet")


@dataclass(frozen=True, kw_only=True)
class LabelledData(Splits):
    """`path` is a folder with train, val and test subfolders, of one file per instance."""

    path: str | None = None
    labels: str = "auto"
    label_seconds: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("data.label_seconds", self.label_seconds)

    def files(self, split: str) -> list[Path]:
        top = as_path(self.path)
        if isinstance(top, MemoryFolder):
            if not top.splits.get(split):
                raise InputError(f"data needs a list of tables as '{split}', or else n_{split}=0")
            return top.splits[split][: self.count(split)]
        if isinstance(top, MemoryFile):
            raise InputError(
                "data needs a table for each instance, as in {'train': [...], 'test': [...]}"
            )
        if not top.is_dir():
            reason = f"{top} is not a folder" if top.exists() else describe_absence(top)
            raise InputError(f"problem.data.path: {reason}")
        found = [
            file
            for file in sorted((top / split).glob("*"))
            if file.suffix.lower() in TABLE_SUFFIXES and not file.name.startswith((".", "~$"))
        ]
        if not found:
            raise InputError(
                f"{top / split} must be a folder with one table per instance. To go without this "
                f"split, add problem.data.n_{split}=0"
            )
        return found[: self.count(split)]
