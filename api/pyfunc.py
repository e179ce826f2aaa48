"""What MLflow calls to load a run's model. Stored models name this module, so it must stay here."""

import os
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from inferopt.learning.model import DecisionModel
from inferopt.learning.options.build import UntrustedCode
from inferopt.problems import InputError

#: Set to 1, this lets a model run the code from outside inferopt that it names.
TRUST_VARIABLE = "INFEROPT_TRUST_CODE"


class ServedModel:
    """`model` is the `DecisionModel`."""

    def __init__(self, model: DecisionModel) -> None:
        self.model = model
        self._lock = threading.Lock()  # a server answers on several threads

    def predict(self, given: Any, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """`params` are the method and some of the problem's keys. An empty one is left as it is."""
        keys = {key: value for key, value in (params or {}).items() if value not in ("", False)}
        data = _as_data(given)
        with self._lock:
            return self.model.predict(data, **keys)

    def get_raw_model(self) -> DecisionModel:
        return self.model


def _as_data(given: Any) -> pd.DataFrame | np.ndarray:
    """Never a path, by which a client could have a server read its files."""
    if isinstance(given, list):
        given = np.array(given)
    if isinstance(given, np.ndarray) and all(isinstance(row, dict) for row in given.flat):
        return pd.DataFrame(given.tolist())
    if isinstance(given, dict):
        return pd.DataFrame({name: np.ravel(cells) for name, cells in given.items()})
    if not isinstance(given, pd.DataFrame | np.ndarray):
        raise InputError(f"the input must be a table or an array, not a {type(given).__name__}")
    return given


def _load_pyfunc(folder: str, model_config: Mapping[str, Any] | None = None) -> ServedModel:
    files = {key: value for key, value in (model_config or {}).items() if value is not None}
    trust_code = os.environ.get(TRUST_VARIABLE) == "1"
    try:
        return ServedModel(DecisionModel.load(folder, trust_code, **files))
    except UntrustedCode as error:
        raise InputError(f"{error}. Under MLflow, set {TRUST_VARIABLE}=1") from error
