"""Learning by experience across stages: prizes are adjusted by the true cost of whole days.

As in the paper, the cost is smoothed by noise, which gives it a gradient. A day's cost is that of
all its waves together, so the noise is on a few weights that they share, and not on one wave's θ.
Two candidates, with opposite noise, play the same day, so that the day's own size cancels out.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.linalg import block_diag

from inferopt.layers.support.arguments import require_int, require_positive
from inferopt.layers.support.kernels import thread_map
from inferopt.problems.bases.episodes import Episode, play
from inferopt.problems.dispatch.instance import WAVE_SECONDS, Day, Routes, Wave
from inferopt.problems.dispatch.prizes.units import PRIZE_UNIT, prize_unit
from inferopt.problems.dispatch.search.effort import MAX_ITERATIONS, Effort
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment
from inferopt.problems.support.progress import progress_bar

#: From a wave to a prize for each open order, in seconds.
Prizes = Callable[[Wave], np.ndarray]

# Fixed, so that the result does not depend on the number of cores.
_DAYS_PER_STEP = 4
# The terms are decorrelated on the orders of so many days.
_SAMPLED_DAYS = 40
# A day's difference counts for at most so many times the usual one.
_MAX_DIFFERENCE = 2.5


def adjust(prizes: np.ndarray, wave: Wave, weights: Sequence[float]) -> np.ndarray:
    """The prizes, in seconds, after what was learned by experience. No weights leave them alone."""
    return prizes + _terms(prizes, wave) @ np.asarray(weights) if len(weights) else prizes


def _terms(prizes: np.ndarray, wave: Wave) -> np.ndarray:
    """A row for each prize. Stored models hold a weight for each column, so they cannot change."""
    of_orders = _order_terms(prizes[: len(wave)], wave)
    if (vans := wave.vans) is None:
        return of_orders
    here, lost = vans.at_depot(wave.now), wave.outlook.unserved_cost
    left = np.clip(vans.end - wave.now, 0, 4 * WAVE_SECONDS)
    crowd = np.log1p(len(wave) / max(1, here.sum()))
    scarcity = np.tile([here.mean(), crowd], (len(wave), 1))
    of_vans = [1.0, wave.waves_to_come, here.mean(), crowd, left, vans.fixed_cost / lost]
    columns = np.broadcast_arrays(*of_vans, prizes[len(wave) :])
    return block_diag(np.hstack([of_orders, scarcity]), np.stack(columns, axis=1))


def _order_terms(prizes: np.ndarray, wave: Wave) -> np.ndarray:
    network, orders, now = wave.network, wave.orders, wave.now
    there, back = network.durations[0, orders.location], network.durations[orders.location, 0]
    is_due = wave.outlook.last_departure(orders, now) == now + wave.outlook.wave_seconds
    about_the_wave = [1.0, wave.waves_to_come, 1 / (1 + wave.waves_to_come)]
    added = [
        *about_the_wave,
        is_due,
        np.log1p(wave.must_leave.sum()),
        there + back,
        (there + back) * orders.demand / max(1, network.capacity),
        np.clip(orders.open - now - there, 0, 2 * WAVE_SECONDS),
        np.minimum(network.latest_departure(orders) - now, 3 * WAVE_SECONDS),
        np.sqrt(prizes.clip(0)),
    ]
    multiplied = [prizes * factor for factor in (*about_the_wave, is_due, there.mean())]
    return np.stack(np.broadcast_arrays(*added, *multiplied), axis=1, dtype=float)


@dataclass(frozen=True, kw_only=True)
class Experience:
    """The `problem.experience` settings, which `configs/problem/dispatch.yaml` explains."""

    epochs: int = 6
    iterations: int = 3000
    noise: float = 50.0
    step: float = 2.5

    def __post_init__(self) -> None:
        require_int("experience.epochs", self.epochs, 0)
        require_int("experience.iterations", self.iterations, 1, MAX_ITERATIONS)
        require_positive("experience.noise", self.noise)
        require_positive("experience.step", self.step)

    def learn(
        self, prizes: Prizes, effort: Effort, training: Sequence[Day], validation: Sequence[Day]
    ) -> tuple[tuple[float, ...], int]:
        """Return weights for `adjust`, and the number of waves that were routed to find them.

        There are no weights unless they make the validation days cheaper.
        """
        if not (self.epochs and training and validation):
            return (), 0
        quick = _Player(prizes, replace(effort, trial_iterations=self.iterations))
        weights = self._descend(quick, training)
        # The start was chosen on these days, partly for its luck with the usual seed of the search.
        careful = _Player(prizes, replace(effort, seed=effort.seed + 1))
        before, after = (
            careful.costs([(day, tried) for day in validation]).sum() for tried in ((), weights)
        )
        return weights if after < before else (), quick.waves + careful.waves

    def _descend(self, player: "_Player", days: Sequence[Day]) -> tuple[float, ...]:
        """Stochastic gradient descent on the smoothed cost, averaged over its second half."""
        axes = player.uncorrelated_axes(days[:_SAMPLED_DAYS])
        if (size := axes.shape[1]) == 0:
            return ()
        axes = axes * (prize_unit(days[0].outlook) / PRIZE_UNIT)
        rng = np.random.default_rng(player.effort.seed)
        order = np.concatenate([rng.permutation(len(days)) for _ in range(self.epochs)])
        batches = np.split(order, range(_DAYS_PER_STEP, len(order), _DAYS_PER_STEP))
        directions, path, differences = _directions(size, rng), [np.zeros(size)], list[float]()
        with progress_bar() as bar:
            for number in bar.track(range(len(batches)), description="Learning from whole days"):
                tried = np.array(list(islice(directions, len(batches[number]))))
                candidates = [
                    (days[day], axes @ (path[-1] + sign * self.noise * direction))
                    for day, direction in zip(batches[number], tried, strict=True)
                    for sign in (1, -1)
                ]
                plus, minus = player.costs(candidates).reshape(-1, 2).T
                latest = (plus - minus) / np.maximum(plus + minus, days[0].outlook.reported(1))
                differences.extend(latest)
                usual = np.sqrt(np.mean(np.square(differences))) or 1
                slopes = np.clip(latest / usual, -_MAX_DIFFERENCE, _MAX_DIFFERENCE)
                step = self.step * (1 - 0.7 * number / len(batches))
                path.append(path[-1] - step * slopes @ tried)
        return tuple((axes @ np.mean(path[len(path) // 2 :], axis=0)).tolist())


class _Player:
    """Plays days with adjusted prizes, on every core, and counts the waves that it routes."""

    def __init__(self, prizes: Prizes, effort: Effort) -> None:
        self.prizes, self.effort, self.waves = prizes, effort, 0

    def costs(self, candidates: Sequence[tuple[Day, Sequence[float]]]) -> np.ndarray:
        return np.array([episode.cost for episode in self._play(candidates)])

    def uncorrelated_axes(self, days: Sequence[Day]) -> np.ndarray:
        """Columns of weights that move prizes by 1 s on average, each in a way of its own."""
        episodes = self._play([(day, ()) for day in days])
        waves = [stage.observation for episode in episodes for stage in episode.stages]
        rows = [_terms(self.prizes(wave), wave)[wave.is_priced] for wave in waves]
        if not sum(map(len, rows)):
            return np.empty((0, 0))
        terms = np.vstack(rows)
        sizes = np.sqrt(np.square(terms).mean(0))
        sizes[sizes == 0] = 1
        variances, axes = np.linalg.eigh((terms / sizes).T @ (terms / sizes) / len(terms))
        # Along the other axes the terms hardly vary, and weights would grow without a reason.
        varies = variances > 1e-4
        return axes[:, varies] / np.sqrt(variances[varies]) / sizes[:, None]

    def _play(self, candidates: Sequence[tuple[Day, Sequence[float]]]) -> list[Episode]:
        def episode(candidate: tuple[Day, Sequence[float]]) -> Episode:
            day, weights = candidate

            def policy(wave: Wave) -> Routes:
                if not wave.is_priced.any():
                    return self.effort.route(wave, np.zeros(len(wave)))
                return self.effort.route(wave, adjust(self.prizes(wave), wave, weights))

            return play(DispatchEnvironment(), day, policy)

        episodes = thread_map(episode, candidates)
        self.waves += sum(len(played.stages) for played in episodes)
        return episodes


def _directions(size: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Random unit vectors, in orthogonal sets, which cover the space more evenly."""
    while True:
        yield from np.linalg.qr(rng.normal(size=(size, size)))[0].T
