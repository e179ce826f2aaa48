"""A Gantt chart: each job's wait from its release, then its run."""

import numpy as np
from matplotlib.figure import Figure

from inferopt.problems.machine_scheduling.instance import Jobs, completions
from inferopt.problems.support.colours import BLUE

MAX_NAMED_JOBS = 50
MAX_DRAWN_JOBS = 3000


def plot_schedules(jobs: Jobs, schedules: dict[str, np.ndarray]) -> Figure:
    height = np.clip(1.8 + 0.16 * len(jobs), 2.5, 9)
    figure = Figure(figsize=(3 + 5 * len(schedules), height), layout="constrained")
    panels = figure.subplots(1, len(schedules), sharex=True, squeeze=False)[0]
    for axes, (name, schedule) in zip(panels, schedules.items(), strict=True):
        ends = completions(*jobs.times, schedule, 0.0) + jobs.release[0]
        rows = np.arange(0, len(jobs), -(-len(jobs) // MAX_DRAWN_JOBS))
        shown, ends = schedule[rows], ends[rows]
        starts, thickness = ends - jobs.processing[shown], np.clip(40 * height / len(rows), 1, 14)
        waits = rows + 1, jobs.release[shown], starts
        axes.hlines(*waits, colors="0.75", lw=thickness / 4, label="released and waiting")
        axes.hlines(rows + 1, starts, ends, colors=BLUE, lw=thickness, label="running")
        if len(jobs) <= MAX_NAMED_JOBS:
            names = [jobs.name(job)[:20] for job in shown]
            axes.set_yticks(rows + 1, names, fontsize=8, parse_math=False)
        else:
            axes.plot(ends, rows + 1, ",", c=BLUE)  # short jobs would be thinner than a pixel
        title = f"{name}: sum of completion times {jobs.cost(schedule):,.10g}"
        label = "job" if len(jobs) <= MAX_NAMED_JOBS else "position"
        axes.set(title=title, xlabel="time", ylabel=label, ylim=(len(jobs) + 1, 0))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
