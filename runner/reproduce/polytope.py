"""A probabilistic layer on a polygon, beside the oracle that it smooths."""

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inferopt.layers import Oracle, PerturbedAdditive
from inferopt.problems.support.colours import BLUE, RED, SKY

VERTICES = np.array([[1.3, 0.1], [0.7, 1.1], [-0.5, 1.2], [-1.3, 0.2], [-0.8, -1.0], [0.6, -1.1]])
EPSILON, SAMPLES, ANGLE = 0.5, 20_000, 45


class BestVertex(Oracle):
    def solve_batch(self, thetas: np.ndarray, instances: object = None) -> np.ndarray:
        return VERTICES[(thetas @ VERTICES.T).argmax(1)]


def plot_polytope() -> Figure:
    oracle, angles = BestVertex(), np.arange(0, 361, 3)
    thetas = np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))])

    def layer() -> PerturbedAdditive:
        # The same noise at every angle, so that sampling does not roughen the curve.
        return PerturbedAdditive(oracle, EPSILON, SAMPLES, seed=0)

    means = np.array([layer()(torch.tensor(theta[None]))[0].numpy() for theta in thetas])
    figure = Figure(figsize=(11, 5.4), layout="constrained")
    plane, turning = figure.subplots(1, 2)
    theta = thetas[angles == ANGLE]
    (law,) = layer().distribution(torch.tensor(theta))
    _draw_plane(plane, theta[0], law.atoms.numpy(), law.weights.numpy(), oracle(theta[0]))
    plane.plot(*means.T, ":", c=BLUE, label="Layer's output as θ turns")
    turning.step(angles, oracle.query(thetas)[:, 0], "--", c=RED, where="mid", label="Oracle")
    turning.plot(angles, means[:, 0], c=BLUE, label="Layer")
    turning.set(xlabel="Direction of θ (degrees)", ylabel="Output y₁", xticks=range(0, 361, 90))
    turning.set_title("The oracle jumps; the layer has a slope")
    turning.legend()
    figure.legend(*plane.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw_plane(
    axes: Axes, theta: np.ndarray, atoms: np.ndarray, weights: np.ndarray, best: np.ndarray
) -> None:
    axes.fill(*VERTICES.T, fc="0.95", ec="0.4")
    label = "Probability of each solution"
    axes.scatter(atoms[:, 0], atoms[:, 1], 10 + 900 * weights, SKY, label=label, zorder=2)
    for atom, weight in zip(atoms, weights, strict=True):
        axes.annotate(f"{weight:.1%}", 1.22 * atom, ha="center", va="center")
    axes.annotate("", (0.55 * theta).tolist(), (0, 0), arrowprops={"arrowstyle": "->"})
    axes.annotate("θ", (0.3 * theta).tolist(), (-12, 3), textcoords="offset points")
    axes.plot(*best, "s", c=RED, label="Oracle's solution")
    axes.plot(*weights @ atoms, "D", c=BLUE, label="Layer's output: their mean")
    axes.set(xlabel="y₁", ylabel="y₂", xlim=(-1.9, 1.9), ylim=(-1.6, 1.7), aspect="equal")
    axes.set_title(f"Additive Gaussian noise, with ε = {EPSILON} and ‖θ‖ = 1")
