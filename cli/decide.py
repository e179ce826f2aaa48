"""Commands that turn a user's file into decisions."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from inferopt.cli import options
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import print_json, some_incidents
from inferopt.runner.prediction import outputs

if TYPE_CHECKING:
    from inferopt.learning.decisions import Decisions


@reports_mistakes
def predict(
    run: options.Run,
    source: options.Input,
    overrides: options.Overrides = None,
    out: options.Out = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
    trust_code: options.TrustCode = False,
    method: Annotated[
        str | None,
        typer.Option(
            "--method",
            "--baseline",
            help="`model`, or a baseline's name. By default, the best in validation.",
        ),
    ] = None,
) -> None:
    """Decide on the instances in a file with a run's best method: its model, or a baseline."""
    outputs.check_destinations(source, out, plot)
    from inferopt.runner.configuration.config import amend
    from inferopt.runner.prediction import inference
    from inferopt.runner.prediction.overwriting import protect

    model = inference.load_model(run, overrides or [], config_dir, trust_code)
    config = model.stored_.config
    protect([config, amend(config, overrides or [], config_dir)], out, plot)
    found = model.decide(source, method)
    found.summary["run_id"] = model.run_id
    if as_json:
        found.summary["decisions"] = [
            dict(zip(found.header, row, strict=False)) for row in found.rows()
        ]
    _deliver(found, out, plot, as_json)


@reports_mistakes
def solve(
    source: options.Input,
    overrides: options.Overrides = None,
    method: Annotated[
        str | None, typer.Option(help="A classical method; see `inferopt list`.")
    ] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds for each instance.")] = 60.0,
    out: options.Out = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Decide on the instances in a file with a classical method, and report cost and bound."""
    outputs.check_destinations(source, out, plot)
    from inferopt.runner.configuration.config import resolve
    from inferopt.runner.prediction.overwriting import protect

    config = resolve(overrides or [], config_dir)
    protect([config], out, plot)

    from inferopt.runner.prediction import inference

    _deliver(inference.solve(config, source, method, time_limit), out, plot, as_json)


def _deliver(found: "Decisions", out: Path | None, plot: Path | None, as_json: bool) -> None:
    if out is not None:
        outputs.save_csv(found, out)
    elif not as_json:
        if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")  # as --out would, whatever the locale
        outputs.write_csv(found, sys.stdout)
    if plot is not None:
        outputs.save_picture(found, plot)
    if as_json:
        print_json(found.summary)
        return
    shown = {
        key: _readable(found.summary[key])
        for key in ("method", "instances", "cost", "bound", "optimal", "evpi", "vss")
        if key in found.summary
    }
    shown |= found.summary["input"]
    mean = "mean " if found.summary["instances"] > 1 else ""
    for name, value in found.summary.get("measures", {}).items():
        shown[mean + name.replace("_pct", " (%)").replace("_", " ")] = f"{value:.6g}"
    lines = [", ".join(f"{key}: {value}" for key, value in shown.items())]
    lines += some_incidents(found.summary.get("incidents", ()))
    lines += [f"Wrote {path}" for path in (out, plot) if path is not None]
    print("\n".join(lines), file=sys.stderr if out is None else sys.stdout)


def _readable(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "not proven"
    if isinstance(value, float):
        return f"{value:.{7 if abs(value) < 1e5 else 10}g}"
    return "none" if value is None else str(value)
