"""What a backtest found: its figures, its sentences and its files."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inferopt.learning.scoring.intervals import Lead, paired_lead
from inferopt.problems.modelling.gaps import total_gap_pct
from inferopt.problems.support.edits import rewriting
from inferopt.problems.support.names import counted, some_of
from inferopt.problems.support.writing import TextTable, csv_table

CHOSEN, FORESIGHT = "chosen", "foresight"


@dataclass(frozen=True, kw_only=True, repr=False)
class Backtest:
    """What each method would have earned or paid, in the money of the model file.

    Attributes:
        costs: by period and method, with minus the objective where that `is_maximised`. The column
            "chosen" is that of `method`, and "foresight" is the best that was possible.
        times: of each period, or NaT if the table has no dates.
        plans: what `method` decided, with the columns that `predict` gives.
        method: the one that was best in validation, before the first period.
        against: your own forecast, `current`, or else the plain regression.
        is_maximised: whether the objective is a profit.
        refit_every: the number of periods between refits.
        source: the files.
        incidents: what went amiss in the plans, such as shortfalls.
        unpriced: the periods whose outcome is blank, which no total has.
    """

    costs: pd.DataFrame
    times: pd.Series
    plans: pd.DataFrame
    method: str
    against: str
    is_maximised: bool
    refit_every: int
    source: str
    incidents: Sequence[str]
    unpriced: Sequence[str]

    @property
    def periods(self) -> pd.DataFrame:
        """Each method's objective in each period."""
        return (0 - self.costs if self.is_maximised else self.costs).rename_axis("period")

    @property
    def savings(self) -> pd.Series:
        """In each period, how much better the chosen method did than that of `against`."""
        return self.costs[self.against] - self.costs[CHOSEN]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The command's JSON."""
        count, amount = len(self.costs), float(self.savings.sum())
        before = abs(float(self.costs[self.against].sum()))
        chosen, best = self.costs[CHOSEN], self.costs[FORESIGHT]
        return {
            "method": self.method,
            "periods": count,
            "first": self.costs.index[0],
            "last": self.costs.index[-1],
            "refit_every": self.refit_every,
            "totals": self.periods.sum().to_dict(),
            "saving": {
                "against": self.against,
                "amount": amount,
                "pct": 100 * amount / before if before else None,
                "interval": [count * self._lead.low, count * self._lead.high],
                "outcome": self._lead.outcome,
            },
            "test_regret": float((chosen - best).mean()),
            "test_total_gap_pct": total_gap_pct(chosen.tolist(), best.tolist()),
            "incidents": list(self.incidents),
            "unpriced": list(self.unpriced),
        }

    def headline(self) -> list[str]:
        """The saving with its interval, and then what to make of it."""
        saving = self.summary["saving"]
        rival = "your own forecast" if self.against == "current" else "a plain regression"
        names = self.costs.index
        span = f"{counted(len(names), 'period')}, from {names[0]} to {names[-1]}"
        if self.method == self.against:
            return [f"No method beat {rival} in validation, so it decides all {span}."]
        is_gain = saving["amount"] >= 0
        verb, side = ("earned", "more" if is_gain else "less")
        if not self.is_maximised:
            verb, side = ("cost", "less" if is_gain else "more")
        share = "" if saving["pct"] is None else f" ({abs(saving['pct']):.1f}%)"
        first = (
            f"Deciding with {self.method_in_words} would have {verb} "
            f"{self.money(abs(saving['amount']))}{share} {side} than {rival}, over {span}."
        )
        low, high = saving["interval"]
        if self._lead.too_few or not math.isfinite(high - low):
            return [first, "These are too few periods to tell that from chance."]
        meaning = {
            "better": "so it is unlikely to be chance",
            "worse": "so the loss is unlikely to be chance",
            "tie": "so it could be chance",
        }[self._lead.outcome]
        interval = f"{self.money(low)} to {self.money(high)}"
        return [first, f"The saving's 95% interval is {interval}, {meaning}."]

    @property
    def method_in_words(self) -> str:
        """The `method`, as a sentence names it."""
        return "the model" if self.method == "model" else f"the baseline {self.method}"

    def table(self) -> TextTable:
        """Each method's total, with what a reader needs to know of them."""
        totals, savings = self.periods.sum(), self.costs[self.against].sum() - self.costs.sum()
        rows = [
            [
                f"{name} (chosen)" if name == self.method else name,
                *map(self.money, (totals[name], savings[name])),
            ]
            for name in self.costs.columns.drop(CHOSEN)
        ]
        notes = [
            f"The method was chosen on what lies before {self.summary['first']}. All were refitted "
            f"every {counted(self.refit_every, 'period')}, on what was known by then.",
            "Foresight knows each period's outcome, so no method can beat it.",
        ]
        if self.unpriced:
            notes.append(f"Periods with a blank outcome are in no total: {some_of(self.unpriced)}.")
        if self.incidents:
            notes.append(f"Shortfalls are priced in the totals: {some_of(self.incidents, 3)}.")
        header = ["", "profit" if self.is_maximised else "cost", f"saved over {self.against}"]
        return TextTable(header, [rows[:-1], rows[-1:]], notes=notes, lead=[f"Data: {self.source}"])

    def money(self, amount: float) -> str:
        """With cents only where a period's sums are small."""
        is_small = self.costs[CHOSEN].abs().mean() < 100
        return f"{amount:z,.{2 * is_small}f}"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write periods.csv, plans.csv and report.html. A file that you have edited is kept.

        Args:
            folder: is made if it does not exist.
        """
        from inferopt.learning.backtests.page import page_of

        texts = {"report.html": page_of(self)}
        for name, frame in (("periods.csv", self.periods.reset_index()), ("plans.csv", self.plans)):
            texts[name] = csv_table([frame.columns, *frame.itertuples(index=False)])
        for name, text in texts.items():
            with rewriting(Path(folder).expanduser() / name, is_editable=True) as temporary:
                temporary.write_text(text, encoding="utf-8", newline="")

    def __repr__(self) -> str:
        return "\n".join([self.table().as_text(), "", *self.headline()])

    @cached_property
    def _lead(self) -> Lead:
        return paired_lead(self.savings.to_numpy(), np.ones(len(self.costs)), in_time_order=True)
