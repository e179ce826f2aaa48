"""The public `DecisionModel`: that of `learning`, which knows no store, with a way to find runs."""

from pathlib import Path

from inferopt.learning import model
from inferopt.learning.storage.model_folder import DESCRIPTION, StoredModel


class DecisionModel(model.DecisionModel):
    __doc__ = model.DecisionModel.__doc__

    @classmethod
    def _open(cls, source: str) -> StoredModel:
        if (Path(source).expanduser() / DESCRIPTION).exists():
            return super()._open(source)
        from inferopt.runner.runs.lookup import open_model

        return open_model(source)
