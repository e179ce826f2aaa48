"""A study's figures. A spec's `kind` names one of these functions."""

from collections import defaultdict
from collections.abc import Callable
from itertools import cycle
from textwrap import fill
from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from inferopt.learning.options.build import build, locate
from inferopt.learning.options.recipe import Recipe
from inferopt.problems import MultiStageProblem
from inferopt.problems.support.colours import BLACK, BLUE, COLOURS, GREEN, ORANGE
from inferopt.runner.plotting.axes import draw_baseline, scale_for_gaps
from inferopt.runner.plotting.tradeoff import draw_tradeoff
from inferopt.runner.reports.curves import LINE_STYLES, baseline_gaps, by_epoch
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.scoring import find_rule
from inferopt.runner.reproduce.study import Spec
from inferopt.runner.runs import lookup

EFFORTS = {"epoch": "Epoch", "oracle_calls": "Oracle calls in training"}


def curves(spec: Spec, findings: Findings) -> Figure:
    """One panel for each metric. The models of one row of `lines` share a colour.

    The `baseline` is drawn for each row, where its first model's runs hold that metric for it.
    """
    panels, client = spec["panels"], findings.client
    figure = Figure(figsize=(max(11, 4.2 * len(panels)), 5.4), layout="constrained")
    for axes, (key, label) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        levels: dict[float, list[str]] = defaultdict(list)
        for colour, models in zip((BLUE, ORANGE, GREEN, BLACK), spec["lines"], strict=False):
            gaps = baseline_gaps(client, findings.trained[models[0]], key)
            if spec.get("baseline") in gaps:
                levels[round(gaps[spec["baseline"]], 6)].append(colour)
            for style, model in zip(LINE_STYLES, models, strict=False):
                seeds = [by_epoch(client, run_id, key) for run_id in findings.trained[model]]
                epochs = [epoch for epoch in seeds[0] if epoch > 0]
                x, y = np.array(epochs), np.array([[curve[e] for e in epochs] for curve in seeds])
                if spec["against"] != "epoch":
                    spent = [
                        by_epoch(client, run_id, spec["against"])
                        for run_id in findings.trained[model]
                    ]
                    x = np.mean([[curve[epoch] for epoch in epochs] for curve in spent], axis=0)
                mean, error = y.mean(0), y.std(0) / np.sqrt(max(1, len(y) - 1))
                axes.plot(x, mean, style, c=colour, label=findings.study.label(model))
                axes.fill_between(x, mean - error, mean + error, color=colour, alpha=0.15, lw=0)
        for gap, (colour, *others) in levels.items():
            name = findings.study.label(spec["baseline"])
            draw_baseline(axes, gap, name, "0.35" if others else colour)
        axes.set(xlabel=EFFORTS[spec["against"]], ylabel=label)
        axes.grid(alpha=0.3)
        if key.endswith("_pct"):
            scale_for_gaps(axes)
        if spec["against"] != "epoch" and axes.dataLim.x1 > 0:
            axes.set_xscale("log")
    title = "Mean over seeds, with a band of one standard error"
    lines = {name: line for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=3, title=title)
    _title(figure, _source(findings, *({"set": name} for name in spec["sets"])))
    return figure


def histograms(spec: Spec, findings: Findings) -> Figure:
    """The first seed's gaps, in one panel for each quantity."""
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    for axes, quantity in zip(figure.subplots(1, len(spec["panels"])), spec["panels"], strict=True):
        gaps = _values(findings, quantity, spec["model"])[0]
        axes.hist(gaps, 40, color=BLUE, label=findings.study.label(spec["model"]))
        axes.axvline(gaps.mean(), c="black", ls="--", label=f"Mean: {gaps.mean():.2f}%")
        axes.set(xlabel=fill(f"Gap to {findings.reference(quantity)} (%)", 70), ylabel="Instances")
        axes.set_title(findings.split(quantity).capitalize(), fontsize="medium")
        axes.legend()
    _title(figure, f"Data: {findings.data(spec['panels'][-1])}")
    return figure


def tradeoff(spec: Spec, findings: Findings) -> Figure:
    def point(method: str) -> tuple[float, float]:
        times, gaps = (_values(findings, spec | {"of": of}, method) for of in ("ms", "gap"))
        return times.mean(), gaps.mean()

    series = {
        title: {name: point(rule) for rule, name in rules.items()}
        for title, rules in spec["series"].items()
    }
    models = {findings.study.label(model): point(model) for model in findings.study.models}
    data = f"{findings.data(spec)} ({findings.split(spec)})"
    return draw_tradeoff(series, models, f"Data: {data}\nGaps are to {findings.reference(spec)}")


def instance(spec: Spec, findings: Findings) -> Figure:
    """`draw` is given the first test instance, and what it `takes` of the `methods`' answers."""
    study = findings.study
    node = study.data(spec)
    problem = build("problem", node | {"data": node["data"] | {"n_test": 1}})
    shown = problem.load("test")[0].instance
    known: dict[str, Any] = {"decisions": {}}
    for method, label in spec.get("methods", {}).items():
        if method in study.models:
            model = lookup.model_of(findings.client, findings.trained[method][0])
            known |= vars(model.pipeline().predict([shown])[0])
        else:
            known["decision"] = find_rule(problem, method)(shown)
        known["decisions"][label] = known["decision"]
    figure = locate(spec["draw"])(shown, *(known[name] for name in spec.get("takes", ())))
    _title(figure, f"First test instance of: {problem.source().description}")
    return figure


def effort(spec: Spec, findings: Findings) -> Figure:
    """Each method's cost against its time, over `sets` that differ only in the effort allowed."""
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel=spec["labels"]["x"], ylabel=spec["labels"]["y"])
    for method, colour, marker in zip(spec["methods"], cycle(COLOURS), cycle("Dos^vP")):
        times, costs = (
            np.array(
                [_values(findings, {"set": name, "of": of}, method).mean() for name in spec["sets"]]
            )
            for of in ("ms", "cost")
        )
        axes.plot(times / 1e3, costs, marker=marker, c=colour, label=findings.study.label(method))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2)
    first = {"set": spec["sets"][0]}
    _title(figure, f"Data: {findings.data(first)} ({findings.split(first)})")
    return figure


def episode(spec: Spec, findings: Findings) -> Figure:
    """The first seed of a model, on a test scenario of the problem's default data.

    A user's data is not drawn, as its licence may keep it out of a published report.
    """
    model = lookup.model_of(findings.client, findings.trained[spec["model"]][0])
    node = model.config["problem"]
    node = node | {"data": node["data"] | {"path": None, "n_test": 1}}
    pipeline = model.pipeline(Recipe.of(model.config | {"problem": node}))
    problem = cast(MultiStageProblem, pipeline.problem)
    (sample,) = problem.load("test")
    played = problem.play(pipeline, sample.instance)
    figure = cast(Figure, problem.plot(sample.instance, played, None, sample))
    _title(figure, f"First test scenario of: {problem.source().description}")
    return figure


def drawing(spec: Spec, findings: Findings) -> Figure:
    """A picture that needs no run."""
    return locate(spec["draw"])()


def _values(findings: Findings, quantity: Spec, method: str) -> np.ndarray:
    if (values := findings.values(quantity, method)) is None:
        raise KeyError(f"{method} was not scored on {quantity['set']}")
    return values


def _source(findings: Findings, *quantities: Spec) -> str:
    lines = (f"Data: {findings.data(q)}. Gaps are to {findings.reference(q)}" for q in quantities)
    return "\n".join(dict.fromkeys(lines))


def _title(figure: Figure, text: str) -> None:
    width = int(13 * figure.get_figwidth())
    lines = [fill(line, width) for line in text.splitlines()]
    figure.suptitle("\n".join(lines), fontsize="medium", parse_math=False)


KINDS: dict[str, Callable[[Spec, Findings], Figure]] = {
    kind.__name__: kind
    for kind in (curves, histograms, tradeoff, instance, effort, episode, drawing)
}
