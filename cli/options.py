"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from inferopt.cli.completion import complete_override

Overrides = Annotated[
    list[str] | None,
    Argument(
        metavar="[KEY=VALUE]...",
        help="Config overrides; see `inferopt list`.",
        autocompletion=complete_override,
    ),
]
Run = Annotated[
    str, Argument(metavar="RUN", help="A run id or its prefix, `latest`, or an exported folder.")
]
Input = Annotated[Path, Argument(metavar="INPUT", help="A file of instances.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on stdout.")]
ShowConfig = Annotated[bool, Option("--cfg", "-c", help="Print the resolved config and stop.")]
ConfigDir = Annotated[Path | None, Option(help="A folder with config groups of your own.")]
TrustCode = Annotated[
    bool, Option("--trust-code", help="Let the model run code from outside inferopt.")
]
Name = Annotated[str | None, Option(help="Its name in MLflow. A new name starts afresh.")]
Out = Annotated[Path | None, Option(help="The CSV to write. Without it, rows go to stdout.")]
Plot = Annotated[Path | None, Option(help="Also draw the first instance, to a PNG, PDF or SVG.")]
