"""A sweep's or a search's best runs, written on its parent, where MLflow's list shows them."""

from typing import TYPE_CHECKING

from inferopt.learning.scoring.metrics import gap_text
from inferopt.runner.reports import comparison
from inferopt.runner.reports.comparison_tables import as_table
from inferopt.runner.runs import lookup, names, store, views
from inferopt.runner.runs.tracking import Tracker

if TYPE_CHECKING:
    from mlflow import MlflowClient

# The description, which has the whole table, is cut at a few thousand letters.
_ROWS_DESCRIBED = 20


def summarise_on_parent(client: "MlflowClient", run_id: str, title: str | None) -> None:
    """The best settings are those with the least validation gap, as a mean over their seeds.

    They go before the `title` in the parent's name. With no title, it keeps its name.
    """
    children = lookup.search(client, "train", {store.PARENT_TAG: run_id})
    runs = [
        r for r in children if r.info.status == "FINISHED" and store.STALE_TAG not in r.data.tags
    ]
    if not runs:
        return
    groups, tracker = comparison.group(runs), Tracker(client, run_id)
    best = groups[0]
    tracker.describe(as_table(groups[:_ROWS_DESCRIBED]).as_markdown())
    tags = {store.BEST_SETTINGS_TAG: "", store.BEST_RUN_TAG: ""}
    # Gaps on different data say nothing about which settings are better.
    is_one_task = len({(group.data, group.settings.get("files")) for group in groups}) == 1
    if is_one_task and best.measure in best.metrics:
        tags = {store.BEST_SETTINGS_TAG: best.label, store.BEST_RUN_TAG: best.run_ids[0]}
        gaps = {
            key: found.mean
            for key, found in best.metrics.items()
            if key.startswith(("val", "test"))
        }
        tracker.log_metrics(gaps, step=len(client.get_metric_history(run_id, best.measure)))
        if title is not None and best.settings:
            gap = gap_text(best.measure, best.metrics[best.measure].mean, ".3g")
            values = (f"{key.rpartition('.')[2]}={value}" for key, value in best.settings.items())
            title = f"{gap} with {' '.join(values)} ({title})"
    if title is not None:
        tags["mlflow.runName"] = title[: names.MAX_LENGTH]
    for key, value in tags.items():
        tracker.tag_later(key, value[:1000])
    store.patiently(tracker.flush)
    place, keys = runs[0].info.experiment_id, [*best.settings, "seed"]
    views.save_overview(client, place, best.measure)
    views.save_children_view(client, place, run_id, keys, best.measure)
