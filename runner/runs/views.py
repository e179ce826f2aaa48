"""Saved views of an experiment's runs. The UI's own view shows no metric and no param."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from inferopt.runner.runs import store

if TYPE_CHECKING:
    from mlflow import MlflowClient

#: The key of the view of all runs. That of a sweep's or a search's runs is its id.
OVERVIEW = "inferopt"
_TAG = "mlflow.sharedViewState."


def has_view(client: "MlflowClient", experiment_id: str, key: str) -> bool:
    """One of an earlier release has none."""
    return _TAG + key in client.get_experiment(experiment_id).tags


def save_overview(client: "MlflowClient", experiment_id: str, measure: str) -> None:
    """Every run with its gaps, and each parent with its best settings."""
    view = {"selectedColumns": [*_gap_columns(measure), f"tags.`{store.BEST_SETTINGS_TAG}`"]}
    client.set_experiment_tag(experiment_id, _TAG + OVERVIEW, json.dumps(view))


def save_children_view(
    client: "MlflowClient", experiment_id: str, parent: str, keys: Sequence[str], measure: str
) -> None:
    """A study's runs, the best first, with the `keys` in which they differ."""
    view = {
        "selectedColumns": [*_gap_columns(measure), *(f"params.`{key}`" for key in keys)],
        "searchFilter": f'tags.{store.PARENT_TAG}="{parent}"',
        # In its default order, by date, the UI folds them into their parent's row.
        "orderByKey": f"metrics.`{measure}`",
        "orderByAsc": True,
    }
    client.set_experiment_tag(experiment_id, _TAG + parent, json.dumps(view))


def _gap_columns(measure: str) -> list[str]:
    return [f"metrics.`{key}`" for key in (measure, measure.replace("val", "test"))]
