"""A backtest as one page for a manager, which needs no other file."""

import html
import io
from typing import TYPE_CHECKING

import matplotlib
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from inferopt.problems.programs.history.families import families_of
from inferopt.problems.support.writing import TextTable

if TYPE_CHECKING:
    from inferopt.learning.backtests.result import Backtest

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222 }
body { max-width: 46em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; line-height: 1.3 } h2 { font-size: 1.15em; margin-top: 2em }
h1, p, td { overflow-wrap: anywhere } svg { width: 100%; height: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; border-bottom: 1px solid #ddd }
"""
_COLOUR = "#1f6fb2"
_WORST, _CHARTS, _LEAST_STEPS, _LISTED = 5, 4, 6, 30


def page_of(backtest: "Backtest") -> str:
    """It leads with the saving and its interval."""
    first, *rest = map(html.escape, backtest.headline())
    sections = {
        "The saving so far": _running_total(backtest),
        "Each month": _months(backtest),
        "The worst periods": _worst(backtest),
        "Every method": backtest.table().as_html(),
        f"The plan for {backtest.costs.index[-1]}": _last_plan(backtest),
    }
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>Backtest</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style></head><body>',
        f"<h1>{first}</h1>",
        *(f"<p>{line}</p>" for line in rest),
        "<p>All amounts are in the money of the model file.</p>",
        *(f"<h2>{html.escape(title)}</h2>{body}" for title, body in sections.items() if body),
    ]
    return "\n".join([*parts, "</body></html>", ""])


def _running_total(backtest: "Backtest") -> str:
    figure, is_dated = Figure((8, 3), layout="constrained"), backtest.times.notna().all()
    axes, total = figure.subplots(), backtest.savings.cumsum().to_numpy()
    axes.plot(backtest.times.to_numpy() if is_dated else range(1, len(total) + 1), total, c=_COLOUR)
    axes.axhline(0, c="0.5", lw=0.8)
    axes.yaxis.set_major_formatter(lambda amount, _: backtest.money(amount))
    if is_dated:
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.set_xlabel("period")
    return _as_svg(figure)


def _months(backtest: "Backtest") -> str:
    if backtest.times.isna().any():
        return ""
    months = backtest.times.dt.strftime("%Y-%m")
    return _as_table(backtest, "month", _compared(backtest).groupby(months).sum())


def _worst(backtest: "Backtest") -> str:
    return _as_table(backtest, "period", _compared(backtest).nsmallest(_WORST, "saving"))


def _compared(backtest: "Backtest") -> pd.DataFrame:
    return backtest.periods[[backtest.method, backtest.against]].assign(saving=backtest.savings)


def _as_table(backtest: "Backtest", first: str, frame: pd.DataFrame) -> str:
    rows = [[name, *map(backtest.money, amounts)] for name, *amounts in frame.itertuples()]
    return TextTable([first, *frame.columns], [rows]).as_html()


def _last_plan(backtest: "Backtest") -> str:
    """Numbered variables, such as those of each hour, are drawn. Others are listed unless 0."""
    plans = backtest.plans
    if "variable" in plans:
        rows = plans[plans["instance"] == plans["instance"].iloc[-1]]
        values = dict(zip(rows["variable"], rows["value"], strict=True))
    else:
        columns = [name for name in plans.columns[1:] if name.startswith("solution:")]
        values = {name.removeprefix("solution:"): plans[name].iloc[-1] for name in columns}
    families = [pair for pair in families_of(list(values)).items() if len(pair[1]) >= _LEAST_STEPS]
    parts, families = [], families[:_CHARTS]
    if families:
        figure = Figure((8, 0.4 + 1.2 * len(families)), layout="constrained")
        for [axes], (stem, names) in zip(
            figure.subplots(len(families), squeeze=False), families, strict=True
        ):
            axes.bar(list(names), [values.pop(name) for name in names.values()], color=_COLOUR)
            axes.set_title(stem, loc="left", fontsize=10, parse_math=False)
        parts.append(_as_svg(figure))
    if listed := [[name, f"{value:,.6g}"] for name, value in values.items() if value]:
        notes = [f"The first {_LISTED} are shown. plans.csv has them all."] * (
            len(listed) > _LISTED
        )
        parts.append(TextTable(["variable", "value"], [listed[:_LISTED]], notes=notes).as_html())
    return "\n".join(parts) or "<p>Every variable is 0.</p>"


def _as_svg(figure: Figure) -> str:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "backtest"}):
        nothing = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text := io.StringIO(), format="svg", metadata=nothing)
    return "<svg" + text.getvalue().partition("<svg")[2]
