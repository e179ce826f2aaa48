"""Following a project folder that was moved or copied. MLflow stores absolute paths."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

ARTIFACTS = "mlruns"
#: The folder that a run was made in, once that is no longer where its store is.
MADE_IN_TAG = "inferopt.made_in"
_STRAY_RUNS = """
    SELECT run_uuid, artifact_uri FROM runs JOIN tags USING (run_uuid)
    WHERE tags.key = ? AND artifact_uri LIKE 'file:%' AND instr(artifact_uri, ?) != 1
"""


def point_artifacts_here(store_file: Path, our_tag: str) -> None:
    """Make our experiments and runs use the artifacts beside the store. Others stay as they are."""
    here = store_file.resolve().parent / ARTIFACTS
    # A store that is read-only or damaged is MLflow's to report.
    with suppress(sqlite3.Error), closing(sqlite3.connect(store_file, timeout=30)) as database:
        experiments = database.execute("SELECT name, artifact_location FROM experiments").fetchall()
        for name, location in experiments:
            is_ours = location.startswith("file:") and location.endswith(
                f"/{ARTIFACTS}/{quote(name)}"
            )
            if is_ours and location != (wanted := (here / name).as_uri()):
                update = "UPDATE experiments SET artifact_location = ? WHERE name = ?"
                database.execute(update, (wanted, name))
        for run_id, uri in database.execute(_STRAY_RUNS, (our_tag, f"{here.as_uri()}/")).fetchall():
            top, found, rest = uri.rpartition(f"/{ARTIFACTS}/")
            # Where the store alone was moved, the artifacts are still at the old place.
            if found and (_path(f"{here.as_uri()}/{rest}").exists() or not _path(uri).exists()):
                update = "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?"
                database.execute(update, (f"{here.as_uri()}/{rest}", run_id))
                insert = "INSERT OR IGNORE INTO tags (key, value, run_uuid) VALUES (?, ?, ?)"
                database.execute(insert, (MADE_IN_TAG, str(_path(top)), run_id))
        database.commit()


def with_code_moved(config: dict[str, Any], source: Any, destination: Any) -> dict[str, Any]:
    """The config, once a `config_dir` inside the source folder has gone to the destination."""
    folder = config.get("config_dir")
    if None in (folder, source, destination) or not Path(str(folder)).is_relative_to(source):
        return config
    return config | {"config_dir": str(Path(destination, Path(str(folder)).relative_to(source)))}


def _path(uri: str) -> Path:
    return Path(url2pathname(urlsplit(uri).path))
