"""`inferopt ui`."""

import os
import socket
import subprocess
import sys
from typing import Annotated

import typer

from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import say
from inferopt.problems.support.errors import InputError
from inferopt.runner.runs import DEFAULT_PORT, HOST


@reports_mistakes
def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The local port.")] = DEFAULT_PORT,
) -> None:
    """Serve the MLflow UI for this folder's runs, to this machine only."""
    from inferopt.runner.runs import links, store

    if links.is_on_server():
        say(f"Runs go to an MLflow server, which has its own UI: {links.newest_experiment_page()}")
        return
    if (file := store.sqlite_file()) is not None and not file.exists():
        raise InputError(f"there are no runs at {file}: run `inferopt train` here first")
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InputError(
            f"cannot use port {port} ({error.strerror}): try another --port"
        ) from error
    say(f"Once the server is up, open {links.newest_experiment_page(port)}\nCtrl-C stops it.")
    command = [sys.executable, "-m", "mlflow", "server", "--workers", "1"]
    command += ["--host", HOST, "--port", str(port)]
    # MLflow's job runner is a dozen processes that only language-model features use.
    environment = os.environ | store.QUIET_ENVIRONMENT
    environment.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    # Anyone on the machine can read a command line, and the URI may hold a password.
    environment["MLFLOW_BACKEND_STORE_URI"] = store.tracking_uri()
    if os.name == "nt":
        raise typer.Exit(subprocess.call(command, env=environment))
    os.execve(sys.executable, command, environment)


def say_link(run_id: str) -> None:
    """Print where the MLflow UI shows a run, or the runs of a sweep or search."""
    from inferopt.runner.runs import links

    if page := links.page_of(run_id):
        say(f"In MLflow{'' if links.is_on_server() else ', while `inferopt ui` runs'}: {page}")
