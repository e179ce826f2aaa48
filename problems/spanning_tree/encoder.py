"""The paper's graph neural network, on the graph whose nodes are the edges."""

import warnings
from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import require_int
from inferopt.problems.contract import Problem
from inferopt.problems.modelling.encoders import Scaler
from inferopt.problems.spanning_tree.instance import Graph

_HAVE_SPARSE_CSR = ("cpu", "cuda")


class GraphEncoder(nn.Module):
    """GraphConv layers with ReLU between them, then a linear read-out.

    Neighbours are averaged, not summed, so that a model suits graphs of any degree.
    """

    def __init__(self, problem: Problem, width: int = 50, depth: int = 3) -> None:
        super().__init__()
        # Importing it takes seconds, and warns of torch features that it uses itself.
        with warnings.catch_warnings(action="ignore"):
            from torch_geometric.nn import GraphConv

        require_int("width", width, 1, 4096)
        inputs = [problem.feature_count(), *[width] * (require_int("depth", depth, 1, 32) - 1)]
        self.scaler = Scaler(problem.feature_count())
        self.convolutions = nn.ModuleList(GraphConv(count, width) for count in inputs)
        self.output = nn.Linear(width, 1)

    def fit_features(self, features: Iterable[Tensor]) -> None:
        self.scaler.fit(features)

    def forward(self, features: Tensor, graph: Graph) -> Tensor:
        hidden, adjacency = self.scaler(features, centred=True), _adjacency(graph, features.device)
        # Sparse products have no bfloat16 form.
        with torch.autocast(features.device.type, enabled=False):
            for number, convolution in enumerate(self.convolutions):
                hidden = convolution(hidden.relu() if number else hidden, *adjacency)
        return self.output(hidden).squeeze(-1)


def _adjacency(graph: Graph, device: torch.device) -> tuple[Tensor, ...]:
    """A sparse matrix, or on a device that has none, the list of links and their weights."""
    starts, columns = graph.neighbours.indptr, graph.neighbours.indices
    counts = np.diff(starts)
    shares = np.repeat(1 / np.maximum(counts, 1), counts).astype(np.float32)
    if device.type not in _HAVE_SPARSE_CSR:
        links = np.stack([columns, np.repeat(np.arange(len(graph)), counts)]).astype(np.int64)
        return torch.from_numpy(links).to(device), torch.from_numpy(shares).to(device)
    parts = torch.from_numpy(starts), torch.from_numpy(columns), torch.from_numpy(shares)
    with warnings.catch_warnings(action="ignore"):  # torch calls its CSR tensors a beta
        return (torch.sparse_csr_tensor(*parts, size=(len(graph), len(graph)), device=device),)
