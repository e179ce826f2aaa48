"""The modules beside a user's file, which a stored model holds so that it runs anywhere."""

import importlib.util
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from inferopt.configs.files import Config
from inferopt.learning.options.own_class import FOLDER, OWN_GROUPS, SOURCE, digest, file_of
from inferopt.learning.options.user_code import code_files
from inferopt.problems import InputError
from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.cache import generated_folder

Texts = Mapping[str, str]


def helper_modules(config: Config) -> dict[str, dict[str, str]]:
    """By group and by path within its file's folder, the text of each that the file imports."""
    found = {}
    for group in OWN_GROUPS:
        if SOURCE in (node := config[group]):
            main = file_of(node["_target_"])
            files = [file for file in code_files({group: node}) if file != main]
            beside = [f for f in files if f.suffix == ".py" and f.is_relative_to(main.parent)]
            if beside:
                found[group] = {f.relative_to(main.parent).as_posix(): _text_of(f) for f in beside}
    return found


def with_helper_modules(config: Config, modules: Mapping[str, Texts]) -> Config:
    """A config whose files import the stored modules, wherever the originals are gone or edited."""
    config = dict(config)
    for group, texts in modules.items():
        folder = file_of(config[group]["_target_"]).parent
        if not _are_in(folder, texts):
            config[group] = config[group] | {FOLDER: str(_written_to_cache(texts))}
    return config


def _text_of(file: Path) -> str:
    return importlib.util.decode_source(file.read_bytes())


def _are_in(folder: Path, texts: Texts) -> bool:
    with suppress(OSError, SyntaxError, UnicodeDecodeError):
        return all(_text_of(folder / name) == text for name, text in texts.items())
    return False


def _written_to_cache(texts: Texts) -> Path:
    folder = (generated_folder() / "code" / digest(json.dumps(texts, sort_keys=True))).resolve()
    if not _are_in(folder, texts):
        for name, text in texts.items():
            if not (folder / name).resolve().is_relative_to(folder):
                raise InputError(f"the model is damaged: its module {name} is outside its folder")
            with replacing(folder / name) as temporary:
                temporary.write_text(text, encoding="utf-8")
    return folder
