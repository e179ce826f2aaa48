"""The policies that a model is compared with. Each spends the model's search effort on a wave."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import nn

from inferopt.problems.dispatch.instance import WAVE_SECONDS, Orders, Routes, Wave
from inferopt.problems.dispatch.prizes.correction import Correction, FleetCorrection
from inferopt.problems.dispatch.prizes.experience import adjust
from inferopt.problems.dispatch.prizes.features import order_features
from inferopt.problems.dispatch.prizes.units import PRIZE_UNIT, prize_unit
from inferopt.problems.dispatch.search.effort import FULL_WAVE, Effort
from inferopt.problems.dispatch.simulation.hindsight import plan_ahead
from inferopt.problems.policy import Policy, Prediction


@dataclass(frozen=True)
class Rule(Policy):
    """A policy whose `repr` says all that its decisions depend on, so that they can be cached."""

    effort: Effort

    def prizes(self, wave: Wave) -> np.ndarray:
        """In seconds, for each open order."""
        raise NotImplementedError

    def predict(self, instances: Sequence[Wave]) -> list[Prediction]:
        return [Prediction(self.effort.route(wave, self.prizes(wave))) for wave in instances]


class Greedy(Rule):
    """Everything leaves at once."""

    def prizes(self, wave: Wave) -> np.ndarray:
        """Infinite, so that no order waits."""
        return np.full(len(wave), np.inf)


class Lazy(Rule):
    """Only what must leave does."""

    def prizes(self, wave: Wave) -> np.ndarray:
        """Minus infinity, so that every order waits that can."""
        return np.full(len(wave), -np.inf)


@dataclass(frozen=True, kw_only=True)
class CorrectedRule(Rule):
    """Has the settings of the model's `Correction`, so that it can be tuned as finely."""

    scale: float
    fade: float = 1.0
    bonus: float = 0.0

    def corrected(self, prizes: np.ndarray, wave: Wave) -> np.ndarray:
        """The prizes after this rule's scale, fade and bonus."""
        return Correction(scale=self.scale, fade=self.fade, bonus=self.bonus).apply(prizes, wave)


@dataclass(frozen=True, kw_only=True)
class PrizeRule(CorrectedRule):
    """An order's prize is its remoteness: a low quantile of the driving times to the customers.

    Attributes:
        early: multiplies it if the window opens over an hour after a vehicle could arrive.
        last_chance: multiplies it again if the order must leave at the next wave.
    """

    scale: float = 1.2
    early: float = 0.3
    last_chance: float = 1.0
    quantile: float = 0.1

    def prizes(self, wave: Wave) -> np.ndarray:
        """Each order's remoteness, times the factors that apply to it."""
        durations, orders = wave.network.durations, wave.orders
        remoteness = np.quantile(
            durations[orders.location][:, wave.network.customers.location], self.quantile, axis=1
        )
        is_early = orders.open > wave.now + durations[0, orders.location] + WAVE_SECONDS
        is_due = (
            wave.outlook.last_departure(orders, wave.now) == wave.now + wave.outlook.wave_seconds
        )
        factors = np.where(is_early, self.early, 1) * np.where(is_due, self.last_chance, 1)
        return self.corrected(factors * remoteness, wave)


@dataclass(frozen=True, kw_only=True)
class Classifier(CorrectedRule):
    """The prize is `scale` × pᵖᵒʷᵉʳ, where p is a network's probability that the expert sends it.

    Attributes:
        trained_on: stands for the network in `repr`.
    """

    network: nn.Module = field(repr=False)
    trained_on: str
    scale: float = 1500.0
    power: float = 1.0

    def prizes(self, wave: Wave) -> np.ndarray:
        """From the network's probability for each order."""
        with torch.no_grad():
            probability = self.network(
                torch.from_numpy(order_features(wave)[: len(wave)])
            ).sigmoid()
        return self.corrected(probability.double().numpy() ** self.power, wave)


@dataclass(frozen=True, kw_only=True)
class _WithFleet(CorrectedRule):
    """Has the shares of the model's `FleetCorrection` too, and so a price on the vans' time."""

    share: float = 0.2
    van_share: float = 0.5

    def corrected(self, prizes: np.ndarray, wave: Wave) -> np.ndarray:
        """The orders' prizes, followed by the vans' prices."""
        shares = {"share": self.share, "van_share": self.van_share}
        correction = FleetCorrection(scale=self.scale, fade=self.fade, **shares)
        return correction.apply(prizes * prize_unit(wave.outlook) / PRIZE_UNIT, wave)


@dataclass(frozen=True, kw_only=True)
class FleetPrizeRule(_WithFleet, PrizeRule):
    """`PrizeRule`, for a limited fleet."""

    scale: float = 1.2


@dataclass(frozen=True, kw_only=True)
class FleetClassifier(_WithFleet, Classifier):
    """`Classifier`, for a limited fleet."""

    scale: float = 1500.0


@dataclass(frozen=True, kw_only=True)
class Experienced(Rule):
    """Another rule, with the weights that it has learned from whole days, as the model does."""

    rule: Rule
    weights: tuple[float, ...]

    def prizes(self, wave: Wave) -> np.ndarray:
        """The other rule's, adjusted."""
        return adjust(self.rule.prizes(wave), wave, self.weights)


@dataclass(frozen=True)
class Sampling(Rule):
    """Plans ahead with sampled future orders, and sends those that leave now in enough plans.

    As in Lan et al. (2024), "An iterative sample scenario approach for the dynamic dispatch waves
    problem", the orders on which the plans of one round agree are fixed for the next.

    Attributes:
        waves_ahead: how many hours of a typical day each plan adds to the open orders.
        threshold: the share of the last round's plans in which an order must leave now.
        plans: in each round.
    """

    waves_ahead: int = 1
    threshold: float = 0.5
    plans: int = 4
    rounds: int = 2
    #: Of the effort, what is kept for routing the chosen orders.
    routing_share: float = 0.15

    def predict(self, instances: Sequence[Wave]) -> list[Prediction]:
        return [Prediction(self._routes(wave)) for wave in instances]

    def _routes(self, wave: Wave) -> Routes:
        if wave.must_leave.all() or not wave.is_priced.any():
            return self.effort.route(wave, self._prizes_of(wave.must_leave, wave))
        leaves, waits = wave.must_leave.copy(), np.zeros(len(wave), bool)
        for round_ in range(self.rounds):
            numbers = range(round_ * self.plans, (round_ + 1) * self.plans)
            votes = np.mean(
                [self._leaves_now(wave, number, leaves, waits) for number in numbers], 0
            )
            leaves |= votes >= (self.threshold if round_ == self.rounds - 1 else 0.75)
            waits |= votes == 0
        return self.effort.route(wave, self._prizes_of(leaves, wave), self.routing_share)

    def _prizes_of(self, leaves: np.ndarray, wave: Wave) -> np.ndarray:
        return np.where(leaves, np.inf, -np.inf)

    def _leaves_now(
        self, wave: Wave, number: int, leaves: np.ndarray, waits: np.ndarray
    ) -> np.ndarray:
        days, now = wave.outlook.typical_days, wave.now
        day = days[number % len(days)]
        coming = day[(day.release > now) & (day.release <= now + self.waves_ahead * WAVE_SECONDS)]
        orders = Orders.joined([wave.orders, coming])
        orders.release[: len(wave)][waits] = now + wave.outlook.wave_seconds
        budget = (1 - self.routing_share) * self.effort.for_purpose(wave.purpose)[0]
        if wave.vans is not None:
            budget *= min(1, len(orders) / FULL_WAVE)
        iterations = max(1, round(budget / (self.plans * self.rounds)))
        waves = plan_ahead(
            wave.outlook,
            orders,
            now,
            iterations,
            self.effort.seed + number,
            np.flatnonzero(leaves),
            wave.vans,
        )
        is_sent = np.zeros(len(orders), bool)
        is_sent[[order for route in waves.get(now, []) for order in route]] = True
        return is_sent[: len(wave)]


@dataclass(frozen=True)
class FleetSampling(Sampling):
    """`Sampling` for a limited fleet, whose last routing can price the vans' time too.

    Attributes:
        sent_share: of the cost of an unserved order, the prize of one that the plans send now.
        share: the same for the others, which may so fill a van up.
        van_share: as in `FleetCorrection`.
    """

    waves_ahead: int = 2
    sent_share: float = 0.9
    share: float = 0.1
    van_share: float = 0.25

    def _prizes_of(self, leaves: np.ndarray, wave: Wave) -> np.ndarray:
        prizes = np.where(leaves, self.sent_share, self.share) * wave.outlook.unserved_cost
        return FleetCorrection(van_share=self.van_share).apply(prizes, wave)
