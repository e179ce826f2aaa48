"""One quantity of every method on each instance, from which anyone can redo the intervals."""

from inferopt.problems.support.writing import csv_table
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.study import Spec


def as_csv(quantity: Spec, findings: Findings) -> str:
    """A row for each instance, and a column for each seed of a model and for each other method."""
    study, columns = findings.study, {}
    for method in (*study.models, *study.rules, *study.quoted):
        if (values := findings.values(quantity, method)) is None:
            continue
        for seed, row in enumerate(values):
            suffix = f" seed={seed}" if method in study.models else ""
            columns[method + suffix + " (quoted)" * (method in study.quoted)] = row
    rows = zip(findings.names(quantity), *columns.values(), strict=True)
    return csv_table([["instance", *columns], *rows], digits=10)
