"""The file `MLmodel`, which makes a run's model folder one that MLflow can load and serve.

It is written by hand, as importing MLflow's own writer would add a second to each training.
"""

import json
from pathlib import Path
from typing import Any

import yaml

from inferopt.learning.model import DecisionModel
from inferopt.problems import Column
from inferopt.runner.runs.store import MODEL_ARTIFACT

_TYPES = {str: "string", bool: "boolean"}


def write_ml_model(model: DecisionModel, folder: Path) -> None:
    """It names no environment: the model runs in one that has inferopt."""
    stored, problem = model.stored_, model.training_.problem
    files = [key for key in stored.config["problem"] if key.endswith(("_path", "_file"))]
    flavor = {"loader_module": "inferopt.pyfunc", "python_version": stored.versions["python"]}
    instances = [sample.instance for sample in model.training_.data["train"][:1]]
    outputs = map(Column, problem.output_header(instances))
    params = {"method": ""} | dict(problem.prediction_keys)
    description = {
        "artifact_path": MODEL_ARTIFACT,
        "flavors": {"python_function": flavor | {"config": dict.fromkeys(files)}},
        "mlflow_version": stored.versions["mlflow"],
        "model_uuid": stored.run_id,
        "run_id": stored.run_id,
        "signature": {
            "inputs": _as_schema(list(map(_column, problem.input_columns()))),
            "outputs": _as_schema(list(map(_column, outputs))),
            "params": _as_schema([_param(*pair) for pair in params.items()]),
        },
    }
    (folder / "MLmodel").write_text(yaml.safe_dump(description), encoding="utf-8")


def _column(column: Column) -> dict[str, Any]:
    """Our reader checks the cells. As "double", MLflow would refuse a column of whole numbers."""
    return {"type": "any", "name": column.name, "required": column.required}


def _param(name: str, default: str | bool) -> dict[str, Any]:
    return {"name": name, "type": _TYPES[type(default)], "default": default, "shape": None}


def _as_schema(entries: list[dict[str, Any]]) -> str | None:
    return json.dumps(entries) if entries else None
