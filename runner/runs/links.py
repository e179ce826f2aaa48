"""Addresses of pages in the MLflow UI."""

from inferopt.problems.support.errors import InputError
from inferopt.runner.runs import DEFAULT_PORT, HOST, lookup, store, views

# Without this, the UI opens on its pages for language-model traces.
_TRAINING_PAGES = "workflowType=machine_learning"
_VIEW = "viewStateShareKey"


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
        place = newest.info.experiment_id
        page = f"{home_page(port)}/#/experiments/{place}/runs?{_TRAINING_PAGES}"
        return (
            f"{page}&{_VIEW}={views.OVERVIEW}"
            if views.has_view(client, place, views.OVERVIEW)
            else page
        )


def page_of(run_id: str) -> str | None:
    """A run's own page, or a study's runs with the best first. None if that is not known."""
    if store.tracking_uri().startswith("databricks"):
        return None
    try:
        with store.store_errors():
            run = (client := store.connect()).get_run(run_id)
            runs = f"{home_page()}/#/experiments/{run.info.experiment_id}/runs"
            if views.has_view(client, run.info.experiment_id, run_id):
                return f"{runs}?{_TRAINING_PAGES}&{_VIEW}={run_id}"
            return f"{runs}/{run_id}?{_TRAINING_PAGES}"
    except InputError:  # the work is done and stored, so a missing link is no failure
        return None
