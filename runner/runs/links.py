"""Addresses of pages in the MLflow UI."""

from urllib.parse import quote

from inferopt.problems.support.errors import InputError
from inferopt.runner.runs import lookup, store

HOST, DEFAULT_PORT = "127.0.0.1", 5000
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
    """A training's own page, or the table of a group's runs. None if that cannot be known."""
    if store.tracking_uri().startswith("databricks"):
        return None
    try:
        with store.store_errors():
            run = store.connect().get_run(run_id)
    except InputError:  # the work is done and stored, so a missing link is no failure
        return None
    runs = f"{home_page()}/#/experiments/{run.info.experiment_id}/runs"
    if run.data.tags.get(store.KIND_TAG) == "train":
        return f"{runs}/{run_id}?{_TRAINING_PAGES}"
    children = quote(f'tags.{store.PARENT_TAG}="{run_id}"')
    return f"{runs}?{_TRAINING_PAGES}&searchFilter={children}"
