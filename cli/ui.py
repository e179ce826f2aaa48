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

HOST = "127.0.0.1"


@reports_mistakes
def ui(port: Annotated[int, typer.Option(min=1, max=65535, help="The local port.")] = 5000) -> None:
    """Serve the MLflow UI for this folder's runs, to this machine only."""
    from inferopt.runner.runs import store

    if store.tracking_uri().startswith(("http://", "https://")):
        say(f"Runs go to an MLflow server, which has its own UI: open {store.shown_uri()}")
        return
    if (file := store.sqlite_file()) is not None and not file.exists():
        raise InputError(f"there are no runs at {file}: run `inferopt train` here first")
    store.follow_move()
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InputError(
            f"cannot use port {port} ({error.strerror}): try another --port"
        ) from error
    say(f"Open http://{HOST}:{port} once the server is up. Ctrl-C stops it.")
    command = [sys.executable, "-m", "mlflow", "server", "--workers", "1"]
    command += ["--backend-store-uri", store.tracking_uri(), "--host", HOST, "--port", str(port)]
    # MLflow's job runner is a dozen processes that only language-model features use.
    environment = os.environ | store.QUIET_ENVIRONMENT
    environment.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    if os.name == "nt":
        raise typer.Exit(subprocess.call(command, env=environment))
    os.execve(sys.executable, command, environment)
