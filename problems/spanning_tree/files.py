"""Users' edge lists."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from inferopt.problems.spanning_tree.forests import components
from inferopt.problems.spanning_tree.instance import MAX_EDGES, MAX_SCENARIOS, Graph
from inferopt.problems.support.errors import InputError
from inferopt.problems.tables import Layout, read_table

EDGES = Layout(
    required=("u", "v", "first_stage"),
    text=("u", "v"),
    rows_are="edges",
    max_rows=MAX_EDGES,
    synonyms={
        "u": "from source tail origin from_node node1 vertex1 node_a i",
        "v": "to target head destination to_node node2 vertex2 node_b j",
        "first_stage": "first_stage_cost stage1 stage1_cost cost_now now cost weight",
    },
    numbered={"scenario": "second_stage second_stage_cost scenario_cost cost_scenario scen s"},
)


def read_graph(path: Path, headers: Mapping[str, str] | None = None) -> Graph:
    table = read_table(path, EDGES.with_headers(headers))
    scenarios = table.scenarios(["scenario"], MAX_SCENARIOS)
    tails, heads = table.text("u"), table.text("v")
    names = sorted({*tails, *heads})
    number = {name: index for index, name in enumerate(names)}
    ends = np.array([[number[name] for name in side] for side in (tails, heads)], np.uint32).T
    costs = table.matrix(["first_stage", *(f"scenario_{k}" for k in scenarios)])
    table.note_unused()
    # Sorted, so that ties break the same way whatever the order of the rows.
    order = np.lexsort([*costs.T, ends.max(1), ends.min(1)])
    ends, costs = ends[order].copy(order="C"), costs[order].T.copy(order="C")
    part = components(len(names), ends)
    if (part != part[0]).any():
        cut_off = names[int((part != part[0]).argmax())]
        raise InputError(
            f"{path}: the graph is not connected. No path joins '{names[0]}' and '{cut_off}'"
        )
    return Graph(size=len(names), ends=ends, first=costs[0], second=costs[1:], names=tuple(names))
