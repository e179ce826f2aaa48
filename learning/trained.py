"""A trained model's pipeline, for its own settings or for other values of its problem's keys."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from inferopt.learning.options.arguments import with_keys
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.storage.model_folder import StoredModel, as_plain
from inferopt.problems.support.in_memory import as_path


@dataclass
class Trained:
    """A fitted model decides from what it would store, and so just as it will once it is loaded.

    Attributes:
        is_trusted: whether code from outside inferopt may be run.
        named: the problem's keys in which the recipe differs from the stored one.
        fitted: the pipeline that was trained, if that was in this process.
    """

    stored: StoredModel
    recipe: Recipe
    is_trusted: bool
    named: Collection[str] = ()
    fitted: Pipeline | None = None
    _kept: tuple[Any, Pipeline] | None = field(default=None, init=False)

    def pipeline(self, keys: Mapping[str, Any]) -> Pipeline:
        """With no `keys` it is kept, until one of the files that it decides with changes."""
        if keys:
            return self._restore(with_keys(self.recipe, keys), {*self.named, *keys})
        if self.fitted is not None and "problem" in self.recipe.objects:
            return self.fitted  # a user's object may hold more than its state
        files = self._file_versions()
        if self._kept is None or self._kept[0] != files:
            self._kept = files, self._restore(self.recipe, self.named)
        return self._kept[1]

    def _restore(self, recipe: Recipe, named: Collection[str]) -> Pipeline:
        stored = self.stored
        if self.fitted is not None and "problem" not in recipe.objects:
            stored = replace(stored, problem_state=as_plain(stored.problem_state))
        return stored.pipeline(recipe, self.is_trusted, named)

    def _file_versions(self) -> list[tuple[int, int]]:
        node = self.recipe.config["problem"]
        names = [node[key] for key in node if key.endswith(("_path", "_file"))]
        files = [as_path(name) for name in names if isinstance(name, str)]
        return [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]
