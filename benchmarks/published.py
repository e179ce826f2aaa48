"""Our regrets on the standard benchmarks, beside the published ones and the floor.

    python benchmarks/published.py [published|defaults]

Every figure is the normalised test regret in percent, as the mean over the seeds 42 to 51.
"""

import statistics
import sys

from inferopt.learning.data import load_data
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.scoring.report import score_baselines
from inferopt.runner.configuration.config import resolve

SEEDS, DEGREES = range(42, 52), (4, 6)
# Quoted from the results of Tang and Khalil (2024), at github.com/khalil-research/CaVE.
PUBLISHED = {
    "experiment=published_grid loss=two_stage": (8.82, 12.58),
    "experiment=published_grid loss=spo_plus": (7.79, 7.72),
    "experiment=published_grid loss=cave loss.kind=exact": (10.73, 11.30),
    "experiment=published_grid loss=cave loss.kind=inner": (8.39, 8.89),
    "experiment=published_grid loss=cave loss.kind=hybrid": (8.35, 8.84),
    "experiment=published_grid loss=lava": None,
    "experiment=published_grid loss=spo_plus trainer.neighbours=10": None,
    "experiment=published_tsp loss=two_stage": (12.12, 21.32),
    "experiment=published_tsp loss=spo_plus": (5.95, 7.48),
}


def regrets(overrides: list[str], with_baselines: bool) -> dict[str, float]:
    config = resolve(overrides)
    trainer = Recipe.of(config).build_trainer()
    problem = trainer.pipeline.problem
    data = load_data(problem)
    list(trainer.epochs(data))
    metrics = trainer.keep_best(data)[1]
    rivals = score_baselines(problem, data)[1] if with_baselines else {}
    found = {name: scores["test_total_gap_pct"] for name, scores in rivals.items()}
    return found | {"model": metrics["test_total_gap_pct"], "floor": metrics["test_floor_gap_pct"]}


def means(line: str, degree: int, with_baselines: bool = False) -> dict[str, float]:
    settings = [*line.split(), f"problem.data.degree={degree}"]
    runs = [
        regrets([*settings, f"seed={seed}", f"problem.data.seed={seed}"], with_baselines)
        for seed in SEEDS
    ]
    return {name: statistics.fmean(run[name] for run in runs) for name in runs[0]}


def published() -> None:
    for line, quoted in PUBLISHED.items():
        for place, degree in enumerate(DEGREES):
            theirs = "" if quoted is None else f", quoted {quoted[place]:.2f}"
            print(
                f"{line}, degree {degree}: {means(line, degree)['model']:.2f}{theirs}", flush=True
            )


def defaults() -> None:
    for problem in ("tsp", "grid_path", "knapsack", "portfolio"):
        for degree in DEGREES:
            found = means(f"problem={problem}", degree, with_baselines=True)
            shown = ", ".join(f"{name} {regret:.2f}" for name, regret in found.items())
            print(f"problem={problem}, degree {degree}: {shown}", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["published", "defaults"]:
        {"published": published, "defaults": defaults}[part]()
