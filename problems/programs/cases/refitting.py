"""Whether a table to refit on still has the columns that its model was tested with."""

from collections.abc import Collection

from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import some_of
from inferopt.problems.tables.table import column_key


def require_same_columns(before: Schema, now: Schema, path: object, named: Collection[str]) -> None:
    """A feature may come or go only if it is `named`, in `problem.ignore` or `problem.confirm`."""
    settled = set(map(column_key, named))
    features = [
        {key: name for name in schema.columns if (key := column_key(name)) not in settled}
        for schema in (before, now)
    ]
    lost = [name for name in before.variables if name not in now.variables]
    lost += [name for name in before.limits if name not in now.limits]
    lost += [name for key, name in features[0].items() if key not in features[1]]
    new = [name for name in now.variables if name not in before.variables]
    new += [name for key, name in features[1].items() if key not in features[0]]
    ending = "so the first run's test would not stand for this one"
    if lost:
        raise InputError(
            f"{path}: {some_of(lost)} is missing, {ending}. Put it back, or train again"
        )
    if new:
        raise InputError(
            f"{path}: {some_of(new)} is new, {ending}. Add it to problem.ignore, or train again"
        )
