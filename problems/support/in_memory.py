"""A user's DataFrame, array or model as a file that exists only in memory.

The readers of files then serve Python too, with the same checks and the same messages.
"""

import hashlib
import io
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path, PosixPath, WindowsPath
from typing import TYPE_CHECKING, Any

from inferopt.problems.support.errors import InputError

if TYPE_CHECKING:
    _NativePath = Path
else:
    _NativePath = WindowsPath if os.name == "nt" else PosixPath


class _InMemory(_NativePath):
    """Its name, such as <DataFrame 1f0e3dad>, ends in a digest of its content, and is stored."""

    def exists(self, **_: Any) -> bool:
        return True

    def __deepcopy__(self, _: Any) -> "_InMemory":
        return self


class MemoryFile(_InMemory):
    """Has those methods of a path that our readers call."""

    content: bytes

    @classmethod
    def of(cls, kind: str, content: bytes) -> "MemoryFile":
        """`kind` says what the content was made from."""
        file = cls(f"<{kind} {hashlib.sha256(content).hexdigest()[:8]}>")
        file.content = content
        return file

    def is_file(self, **_: Any) -> bool:
        return True

    def open(self, *_: Any, **__: Any) -> Any:
        return io.BytesIO(self.content)

    def __reduce__(self) -> Any:
        return type(self), (str(self),), {"content": self.content}


class MemoryFolder(_InMemory):
    """Stands for a folder with a subfolder of tables for each split."""

    splits: dict[str, list[Path]]

    @classmethod
    def of(cls, splits: Mapping[str, Any]) -> "MemoryFolder":
        """From a list of tables for each split."""
        files = {}
        for split, tables in splits.items():
            if not isinstance(tables, list | tuple):
                raise InputError(f"data['{split}'] must be a list, with a table for each instance")
            files[split] = list(map(as_path, tables))
        folder = cls(f"<tables {hashlib.sha256(repr(files).encode()).hexdigest()[:8]}>")
        folder.splits = files
        return folder

    def __reduce__(self) -> Any:
        return type(self), (str(self),), {"splits": self.splits}


def as_path(value: Any) -> Path:
    """The file that a setting or an input stands for: a path, a DataFrame, an array or a model."""
    if isinstance(value, _InMemory):
        return value
    if isinstance(value, str | os.PathLike | int | float):  # Hydra reads 2024 as a number
        return Path(str(value)).expanduser()
    import numpy as np
    import pandas as pd

    if isinstance(value, pd.Series):
        value = value.to_frame().T
    if isinstance(value, pd.DataFrame):
        has_ids = any(value.index.names) or not pd.api.types.is_integer_dtype(value.index)
        return MemoryFile.of("DataFrame", value.to_csv(index=has_ids).encode())
    if isinstance(value, np.ndarray) and value.dtype != object:
        np.save(content := io.BytesIO(), value)
        return MemoryFile.of("array", content.getvalue())
    return _written_by_its_library(value)


def as_config_value(value: Any) -> Any:
    """A path as the text that a config holds, and anything else but None as a file in memory."""
    if value is None or isinstance(value, str | int | float | _InMemory):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else as_path(value)


def _written_by_its_library(model: Any) -> MemoryFile:
    """As an LP file with the user's own names. No library is imported: the model brings its own."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.lp")
        if "pulp" in libraries:
            model.writeLP(str(file))
        elif "pyomo" in libraries:
            model.write(str(file), io_options={"symbolic_solver_labels": True})
        elif "linopy" in libraries:
            model.to_file(file, explicit_coordinate_names=True, progress=False)
        elif "gurobipy" in libraries:
            model.write(str(file))
        else:
            raise InputError(
                f"a {type(model).__name__} cannot be read. Give a path, a DataFrame, an array of "
                "numbers, or a model of Pyomo, PuLP, linopy or gurobipy"
            )
        return MemoryFile.of(type(model).__name__, file.read_bytes())
