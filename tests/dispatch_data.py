"""Networks and files that the tests of dispatch share."""

from pathlib import Path

import numpy as np
import pytest

from inferopt.problems.dispatch.instance import Network, Orders

from support import ROOT

REAL = ROOT.parent / "shared" / "data" / "dispatch"
needs_real_networks = pytest.mark.skipif(
    not REAL.is_dir(), reason="the competition's networks are not beside the checkout"
)
TINY_DISPATCH = [
    "problem=dispatch",
    "problem.data.orders_per_wave=10",
    *(f"problem.data.n_{split}=2" for split in ("train", "val", "test")),
    *(f"problem.search.{kind}iterations=60" for kind in ("", "trial_", "training_")),
    "problem.experience.epochs=1",
    "problem.experience.iterations=60",
    "trainer.epochs=2",
]


def toy_network():
    """20 customers, whose driving times break the triangle inequality."""
    nodes = np.arange(21)
    durations = 300 + (37 * nodes[:, None] + 101 * nodes) % 23 * 150
    np.fill_diagonal(durations, 0)
    i = nodes[1:]
    opens = 3600 + 7 * i % 10 * 1800
    customers = Orders(
        i, opens, opens + 3600 * (1 + i % 3), 1 + i % 9, 300 + 60 * (i % 7), 0 * i, i + 1
    )
    return Network("toy", durations, 50, 27000, customers)


def network_text(network):
    customers = network.customers

    def section(name, depot, *columns):
        rows = [depot, *zip(*columns, strict=True)]
        return [name, *(" ".join(map(str, (node, *row))) for node, row in enumerate(rows, 1))]

    lines = [
        f"NAME : {network.name}",
        f"DIMENSION : {len(network.durations)}",
        "EDGE_WEIGHT_TYPE : EXPLICIT",
        "EDGE_WEIGHT_FORMAT : FULL_MATRIX",
        f"CAPACITY : {network.capacity}",
        *section("DEMAND_SECTION", [0], customers.demand),
        *section("SERVICE_TIME_SECTION", [0], customers.service),
        *section("TIME_WINDOW_SECTION", [0, network.horizon], customers.open, customers.close),
        "DEPOT_SECTION\n1\n-1",
        "EDGE_WEIGHT_SECTION",
        *("\t".join(map(str, row)) for row in network.durations),
        "EOF\n",
    ]
    return "\n".join(lines)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)
