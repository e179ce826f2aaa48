"""The edges built now, and those that complete them in the first scenario."""

import math

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from inferopt.problems.spanning_tree.instance import Graph
from inferopt.problems.support.colours import BLUE, RED
from inferopt.problems.support.errors import InputError

MAX_NAMED_VERTICES = 60
MAX_DRAWN_VERTICES = 5000
_MAX_FINELY_PLACED = 300


def plot_plans(graph: Graph, plans: dict[str, np.ndarray]) -> Figure:
    points = _places(graph)
    thickness = float(np.clip(25 / math.sqrt(graph.size), 0.6, 2.5))
    figure = Figure(figsize=(7 * len(plans), 7.4), layout="constrained")
    panels = figure.subplots(1, len(plans), squeeze=False)[0]
    for axes, (name, plan) in zip(panels, plans.items(), strict=True):
        later = graph.completions(plan)[0]
        for label, edges, colour, style, weight in (
            ("not built", ~(plan | later), "0.85", "-", 0.5),
            ("first stage", plan, BLUE, "-", 1),
            ("second stage, in the first scenario", later, RED, "--", 0.8),
        ):
            lines = LineCollection(list(points[graph.ends[edges]]), colors=colour, label=label)
            lines.set(linestyle=style, linewidth=weight * thickness)
            axes.add_collection(lines)
        axes.scatter(points[:, 0], points[:, 1], s=2 * thickness**2, c="black", zorder=3)
        for vertex, text in enumerate(
            graph.names or () if graph.size <= MAX_NAMED_VERTICES else ()
        ):
            place = {"xytext": (4, 4), "textcoords": "offset points"}
            axes.annotate(text[:20], points[vertex], fontsize=9, parse_math=False, **place)
        axes.set_title(f"{name}: expected cost {graph.cost(plan):,.6g}")
        axes.set_axis_off()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _places(graph: Graph) -> np.ndarray:
    if graph.names is None:
        return np.column_stack(np.divmod(np.arange(graph.size), math.isqrt(graph.size))[::-1])
    if graph.size > MAX_DRAWN_VERTICES:
        raise InputError(f"--plot draws at most {MAX_DRAWN_VERTICES:,} vertices")
    import networkx as nx

    network = nx.Graph(graph.ends.tolist())
    if graph.size <= _MAX_FINELY_PLACED:
        places = nx.kamada_kawai_layout(network)
    else:
        # Distances from a few far-apart vertices, seen along their two main axes.
        distances = [np.zeros(graph.size)]
        for _ in range(20):
            source = int(np.min(distances[1:] or distances, axis=0).argmax())
            hops = nx.single_source_shortest_path_length(network, source)
            distances.append(np.array([hops[vertex] for vertex in range(graph.size)], float))
        centred = np.array(distances).T - np.mean(distances, axis=1)
        places = np.linalg.svd(centred, full_matrices=False)[0][:, :2]
    return np.array([places[vertex] for vertex in range(graph.size)])
