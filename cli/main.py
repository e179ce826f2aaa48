"""The command's entry point."""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

from inferopt.cli import backtest, benchmark, data, decide, listing, models, reproduce, studies, ui
from inferopt.cli.hydra_flags import HydraCommand

app = typer.Typer(
    help="Train neural networks that feed combinatorial solvers.\n\n"
    "Start with: inferopt train problem=warcraft layer=perturbed_mult",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(
        models.train,
        models.resume,
        models.refit,
        models.evaluate,
        backtest.backtest,
        decide.predict,
        decide.solve,
        models.export,
    ),
    *(
        studies.sweep,
        studies.tune,
        studies.compare,
        benchmark.benchmark,
        reproduce.reproduce,
        ui.ui,
    ),
):
    app.command(cls=HydraCommand)(command)
app.command("list")(listing.list_options)
app.add_typer(data.app, name="data")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"inferopt {version('inferopt-torch')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    from inferopt.problems.support.progress import show_on_stderr

    show_on_stderr(progress=True)


def main() -> None:
    # Imports make millions of objects that stay. By default Python would search them for garbage
    # again and again, and once more as it exits, which together takes seconds.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A console in a legacy code page cannot show θ, which is no reason to fail.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # A warning is about the user's data, so our file and line would only hide it.
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    app(prog_name="inferopt")
