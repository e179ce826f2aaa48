"""Shortest paths on Warcraft maps, with cell costs predicted from the image."""

from inferopt.problems.warcraft.cell_cnn import CellCNN
from inferopt.problems.warcraft.encoder import TruncatedResNet
from inferopt.problems.warcraft.oracle import BellmanFord, Dijkstra, NetworkxDijkstra
from inferopt.problems.warcraft.problem import Warcraft

__all__ = ["BellmanFord", "CellCNN", "Dijkstra", "NetworkxDijkstra", "TruncatedResNet", "Warcraft"]
