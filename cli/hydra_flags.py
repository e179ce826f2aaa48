"""Hydra's own spelling of flags, for the commands that take overrides."""

from typing import Any

import typer
from typer.core import TyperCommand

_CONFIGS = ("job", "all", "hydra")


class HydraCommand(TyperCommand):
    """Takes `--cfg job` for `--cfg`, and `--resolve`, which a config that is shown always is."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words: list[str] = []
        for word in args:
            flag, _, value = word.partition("=")
            if flag == "--cfg" and value:
                words.append(flag)
                word = value
            if words[-1:] in (["--cfg"], ["-c"]) and word in _CONFIGS:
                if word != "job":
                    raise typer.BadParameter("inferopt has no config of Hydra's: use --cfg job")
            elif word != "--resolve":
                words.append(word)
        return super().parse_args(ctx, words)
