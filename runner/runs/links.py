"""Addresses of pages in the MLflow UI."""

from urllib.parse import quote

from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.errors import InputError
from inferopt.runner.runs import DEFAULT_PORT, HOST, lookup, store

# Without this, the UI opens on its pages for language-model traces.
_TRAINING_PAGES = "workflowType=machine_learning"


def is_on_server() -> bool:
    """Whether runs go to an MLflow server, which has its own UI."""
    return store.tracking_uri().startswith(("http://", "https://"))


def home_page(port: int = DEFAULT_PORT) -> str:
    return store.shown_uri().rstrip("/") if is_on_server() else f"http://{HOST}:{port}"


def newest_experiment_page(port: int = DEFAULT_PORT) -> str:
    """The table of runs that holds the newest run, or the home page if there is none."""
    client = store.connect()
    with store.store_errors():
        newest = next(lookup.search(client, kind=None), None)
    if newest is None:
        return home_page(port)
    return f"{home_page(port)}/#/experiments/{newest.info.experiment_id}/runs?{_TRAINING_PAGES}"


def page_of(run_id: str) -> str | None:
    """A training's own page, or a group's runs with the best first. None if that is not known."""
    if store.tracking_uri().startswith("databricks"):
        return None
    try:
        with store.store_errors():
            run = (client := store.connect()).get_run(run_id)
            runs = f"{home_page()}/#/experiments/{run.info.experiment_id}/runs"
            if run.data.tags.get(store.KIND_TAG) == "train":
                return f"{runs}/{run_id}?{_TRAINING_PAGES}"
            members = lookup.search(client, "train", {store.PARENT_TAG: run_id})
            finished = (one.data.metrics for one in members if one.info.status == "FINISHED")
            gap = deciding_gap(next(finished, {}))
    except InputError:  # the work is done and stored, so a missing link is no failure
        return None
    children = quote(f'tags.{store.PARENT_TAG}="{run_id}"')
    # In its default order, by date, the UI folds them into their parent's row.
    order = f"orderByKey={quote(f'metrics.`{gap}`')}&orderByAsc=true"
    return f"{runs}?{_TRAINING_PAGES}&searchFilter={children}&{order}"
