"""The user's Python files that a run depends on, found without running any of them."""

import ast
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from inferopt.configs.files import flatten
from inferopt.learning.options.own_class import OWN_GROUPS, SOURCE, file_of

# Code that names such a file in so many letters is taken to read it.
_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".npy", ".npz", ".lp", ".mps", ".mps.gz")
_IMPORTS_BY_NAME = {"import_module", "__import__", "spec_from_file_location"}


def code_files(config: Mapping[str, Any]) -> list[Path]:
    """The modules that a config names, what they import in turn, and the data that they name.

    Installed packages and inferopt itself are left out.
    """
    folders = [Path(config["config_dir"])] if config.get("config_dir") else []
    found: dict[Path, None] = {}
    for key, value in flatten(config):
        if key.endswith("_target_") and isinstance(value, str):
            for file in _modules_of(value.replace(":", "."), folders):
                _follow(file, folders, found)
    for node in (config.get(group, {}) for group in OWN_GROUPS):
        if SOURCE in node:
            file = file_of(node["_target_"])
            found[file] = None
            for other in _needs_of(node[SOURCE], file, [file.parent, *folders]):
                _follow(other, [file.parent, *folders], found)
    if found:
        texts = (value for _, value in flatten(config.get("problem", {})) if isinstance(value, str))
        found |= dict.fromkeys(file for text in texts for file in _data_named(text, folders))
    return list(found)


def _follow(file: Path, folders: Sequence[Path], found: dict[Path, None]) -> None:
    if file in found:
        return
    found[file] = None
    if file.suffix == ".py":
        for other in _needs_of(file.read_bytes(), file, folders):
            _follow(other, folders, found)


def _needs_of(source: str | bytes, file: Path, folders: Sequence[Path]) -> Iterator[Path]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # importing it will say what is wrong
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _modules_of(alias.name, folders)
        elif isinstance(node, ast.ImportFrom):
            places = list(file.parents)[node.level - 1 : node.level] if node.level else folders
            for alias in node.names:
                yield from _modules_of(".".join(filter(None, [node.module, alias.name])), places)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from _data_named(node.value, [file.parent])
        elif getattr(node, "id", getattr(node, "attr", None)) in _IMPORTS_BY_NAME:
            yield from sorted(file.parent.glob("*.py"))


def _data_named(text: str, folders: Sequence[Path]) -> Iterator[Path]:
    if text.lower().endswith(_DATA_SUFFIXES) and text.isprintable() and len(text) < 250:
        files = (folder / text for folder in (*folders, Path.cwd()))
        yield from (file.resolve() for file in files if file.is_file())


def _modules_of(dotted_name: str, folders: Sequence[Path]) -> Iterator[Path]:
    """The file of each package along the name, as far as it leads to the user's own modules."""
    parts = dotted_name.split(".")
    if parts[0] == "inferopt" or parts[0] in sys.stdlib_module_names:
        return
    places = [*map(str, folders), *sys.path]
    for part in parts:
        if not part.isidentifier() or (spec := PathFinder.find_spec(part, places)) is None:
            return
        if spec.origin is not None:
            if _is_installed(file := Path(spec.origin).resolve()):
                return
            yield file
        places = list(spec.submodule_search_locations or ())


def _is_installed(file: Path) -> bool:
    is_packaged = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return is_packaged or file.is_relative_to(sysconfig.get_path("stdlib"))
