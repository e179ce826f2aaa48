"""What a model needs from a problem.

    instance ─features→ x ─encoder→ θ ─oracle→ y ─decode→ decision ─cost→ a number to minimise

Layers and losses work on θ and y. Gaps are measured on decisions. Each role below is one small
protocol with defaults, and `Problem` inherits them all.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.problems.policy import Prediction, Rule, as_policy, takes_batches
from inferopt.problems.support.arguments import RemembersArguments
from inferopt.problems.support.download import Archive
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.own_network import OwnNetwork
from inferopt.problems.support.sequences import spread_sample

if TYPE_CHECKING:
    from typing import Protocol

    from matplotlib.figure import Figure
else:
    # At run time, typing's Protocol would end a subclass's chain of `super().__init__()` calls.
    Protocol = object

Rows = list[tuple[Any, ...]]


@dataclass(frozen=True)
class Sample:
    """An instance with what is known about its answer.

    Attributes:
        instance: whatever the problem's own methods take.
        reference: the cost that gaps are measured against.
        y_true: a good oracle solution, for learning by imitation.
        theta_true: the true objective, where the problem has one.
        label: what a classical method found, where that is the source of the above.
    """

    instance: Any
    reference: float
    y_true: np.ndarray | None = None
    theta_true: np.ndarray | None = None
    label: "Solution | None" = None


@dataclass(frozen=True)
class Solution:
    """What a classical method found. `bound` is a proven lower bound on the cost, if it has one."""

    decision: Any
    cost: float
    bound: float | None = None
    optimal: bool = False

    def totals(self) -> Mapping[str, float]:
        """Return further named figures, which `solve` adds up over the instances of a file."""
        return {}


@dataclass(frozen=True)
class DataSource:
    """Which data is in use: a short tag, a description, and what its gaps are measured against."""

    kind: str
    description: str
    reference: str


@dataclass(frozen=True)
class Column:
    """A column of a table to decide on."""

    name: str
    required: bool = True


class ProvidesData(Protocol):
    """The samples to learn from, and what is fitted to them."""

    #: A public dataset that `inferopt data download` can fetch.
    archive: ClassVar[Archive | None] = None
    #: Whether training leaves the problem as it was, so that a search's trials may share one.
    is_reusable: ClassVar[bool] = False
    #: Whether two instances can be equal by chance, as a table's rows can and whole files cannot.
    repeats_by_chance: ClassVar[bool] = True
    #: Whether an instance is a whole scenario, in which a policy decides several times.
    has_stages: ClassVar[bool] = False

    def load(self, split: str) -> Sequence[Sample]:
        """Return the samples of one split. The sequence may make them on demand.

        Args:
            split: "train", "val" or "test".
        """
        raise NotImplementedError

    def targets(self) -> Sequence[str]:
        """Name what training samples hold, of "y_true" and "theta_true". That decides the loss."""
        return "y_true", "theta_true"

    def source(self) -> DataSource:
        """Describe the data that was loaded, for reports."""
        return DataSource("user", type(self).__name__, "each sample's reference cost")

    def describe_files(self) -> Sequence[str]:
        """Return a few lines on what a user's files were taken to mean, once they are loaded."""
        return ()

    def demonstrations(self, samples: Sequence[Sample]) -> list[Sample]:
        """Return what a loss is given of these samples; by default, themselves.

        Args:
            samples: from `load`.
        """
        return list(samples)

    def identify(self, instance: Any) -> Sequence[Any]:
        """Return the values by any one of which an instance is known again; by default, itself.

        A model keeps their digests, so that `evaluate` never tests it on what it learned from. The
        first value is the instance's content, by which `train` finds copies among its splits.

        Args:
            instance: from `load`.
        """
        return [instance]

    def state(self) -> dict[str, Any]:
        """Return what was fitted to the training data, as JSON. It is saved with the model."""
        return {}

    def restore(self, state: dict[str, Any]) -> None:
        """Take back what was fitted, before any other use of a saved model's problem.

        Args:
            state: what `state()` returned when the model was saved.
        """
        return

    def choose_files(self, named: Collection[str], is_export: bool) -> None:
        """Hear which files to read, where the state holds a copy of one. This precedes `restore`.

        Args:
            named: the problem's keys that the command sets, such as "model_file".
            is_export: whether the model comes from an exported folder, and not from a run.
        """
        return

    def for_export(self, state: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """Return a state that may be shared, and a phrase for each kind of the user's data in it.

        Args:
            state: what `state()` returned when the model was saved.
        """
        return state, []

    def require_same_columns(self, state: dict[str, Any]) -> None:
        """Raise `InputError` unless the loaded data suits the model that `refit` started from.

        Args:
            state: that model's.
        """
        return

    def refit_settings(self) -> Mapping[str, Any]:
        """Return the config keys with which `refit` trains a restored problem on all of its data.

        They leave no validation or test split, and hold whatever validation chose.
        """
        raise InputError(
            f"refit needs a problem that learns from a table, unlike {type(self).__name__}"
        )

    def augment(self, sample: Sample, rng: np.random.Generator) -> Sample:
        """Return a random equivalent of a training sample, such as a mirrored image.

        Args:
            sample: a sample that is about to be used in a training step.
            rng: the only source of randomness, so that a resumed run draws the same.
        """
        return sample


class Encodes(Protocol):
    """The way from an instance to θ."""

    #: Whether a batch's features stack into one tensor. If not, θ is a list.
    same_size: ClassVar[bool] = True
    #: Whether several instances are decided at once, though they may differ in size.
    decides_in_batches: ClassVar[bool] = False

    def features(self, instance: Any) -> Tensor:
        """Return what the encoder sees of an instance; by default, its `features` attribute.

        Args:
            instance: from `load` or from `read`.
        """
        return torch.as_tensor(instance.features, dtype=torch.float32)

    def encoder(self) -> nn.Module:
        """Return the network of `model=own`, from an instance's features to its θ."""
        raise InputError(f"{type(self).__name__} must define encoder(), or take another model")

    def feature_count(self) -> int:
        """Return the length of the last axis of `features`, for the linear and MLP encoders."""
        raise InputError(f"{type(self).__name__} must define feature_count to use this model")

    def entry_parameters(self) -> tuple[int, int]:
        """Return how many sets of weights the linear and MLP encoders have, and extra intercepts.

        Each is either the default, 1 and 0, or one for each entry of θ.
        """
        return 1, 0

    def encode(
        self, encoder: nn.Module, instances: Sequence[Any], device: torch.device
    ) -> Tensor | list[Tensor]:
        """Compute θ for a batch: one tensor, or a list if instances differ in size.

        Args:
            encoder: the network that is being trained.
            instances: the batch.
            device: where the encoder's weights are.
        """
        features = [self.features(instance) for instance in instances]
        is_own = isinstance(encoder, OwnNetwork)
        if self.same_size or (is_own and len({x.shape for x in features}) == 1):
            return encoder(torch.stack(features).to(device))
        if is_own:
            return [encoder(x[None].to(device))[0] for x in features]
        return [encoder(x.to(device)) for x in features]

    def theta_shape(self, sample: Sample) -> tuple[int | None, ...] | None:
        """Return the shape that a network must give for one instance, or None if it is not known.

        An axis of any length is None. By default, it is the shape of the sample's target.

        Args:
            sample: one that a loss could be given.
        """
        target = sample.y_true if sample.theta_true is None else sample.theta_true
        return None if target is None else np.shape(target)

    def to_network(self, features: Tensor) -> Tensor:
        """Return what a user's network gets; by default, the features as they are.

        Args:
            features: of a batch, along the first axis.
        """
        return features

    def from_network(self, output: Tensor) -> Tensor:
        """Return what `encode` gets from a user's network; by default, its output as it is.

        Args:
            output: for a batch, along the first axis.
        """
        return output


class PricesDecisions(Protocol):
    """The way from an oracle's solution to a decision and its cost."""

    #: Whether epochs, settings and verdicts go by the total gap, and not by the mean of the gaps.
    judged_by_total: bool = False
    #: Where deciding is slow, the most training instances on which any method's gap is measured.
    scored_training: ClassVar[int | None] = None

    def scored_part(self, training: Sequence[Sample]) -> Sequence[Sample]:
        """Return the training samples on which gaps are measured; by default, `scored_training`.

        Args:
            training: the whole split.
        """
        return spread_sample(training, self.scored_training)

    def decode(self, y: np.ndarray, instance: Any) -> Any:
        """Turn an oracle's solution into a decision; by default they are the same.

        Args:
            y: the maximiser of θᵀy.
            instance: the instance that θ was computed for.
        """
        return y

    def tune_policy(self, encoder: nn.Module, device: torch.device) -> dict[str, float]:
        """Choose what lies between θ and a decision, by the cost that it leads to.

        This is called once, after training. Use no test instance, and keep the choice in `state()`.
        Return figures for the run's metrics. Their `oracle_calls` are added to those of training,
        and have the training and validation gaps measured again.

        Args:
            encoder: with the weights of the kept epoch, in evaluation mode.
            device: where they are.
        """
        return {}

    def final_search(self) -> Callable[[Any, Any], Any] | None:
        """Return a search from a decision and its instance to a better decision, if there is one.

        It ends the pipeline of a trained model. Training, its curves and the choice of an epoch go
        without it, as a strong search would hide the differences between models.
        """
        return None

    def cost(self, decision: Any, instance: Any) -> float:
        """Return the true cost of a decision. Lower is better.

        Args:
            decision: from `decode`, a baseline or a method.
            instance: the instance that it was made for.
        """
        raise NotImplementedError

    def worst_ties(self) -> Callable[[np.ndarray, Sequence[Any]], Sequence[float]] | None:
        """Return a function for the unambiguous regret, if that is to be reported.

        From a stack of θ and their instances, it gives the highest cost among each θ's optima.
        """
        return None

    def feedback(self, y: np.ndarray, instance: Any) -> float:
        """Return the black-box cost of a solution, which is all that learning by experience sees.

        Args:
            y: an oracle's solution, not yet decoded.
            instance: the instance that it solves.
        """
        return self.cost(self.decode(y, instance), instance)

    def measures(self, decision: Any, instance: Any) -> Mapping[str, float]:
        """Return named figures besides the cost, whose means are reported with the gaps.

        Args:
            decision: as for `cost`.
            instance: the instance that it was made for.
        """
        return {}

    def incidents(self, decision: Any, instance: Any) -> Sequence[str]:
        """Return a line for each thing that a user must be told of a decision, such as a shortfall.

        Args:
            decision: as for `cost`.
            instance: the instance that it was made for.
        """
        return ()


class HasBaselines(Protocol):
    """The classical ways to decide, which models are compared with."""

    #: Whether tuned regressions of the true objectives join `baselines()`, if samples have them.
    gets_regressions: ClassVar[bool] = True

    @property
    def status_quo(self) -> str | None:
        """The baseline that users decide with today. Reports say what the others save over it."""
        return None

    def baselines(self) -> Mapping[str, Callable[[Any], Any]]:
        """Return named rules from an instance to a decision, to be shown beside every model.

        Each is a `Policy`, or a plain function. A function that predicts θ may offer it as
        `rule.theta(instance)`, which `predict` then writes. One that is quicker on many instances
        may offer `rule.predict_all(instances)`, which returns their θ and their decisions.
        """
        return {}

    def decides_from_input(self, baseline: str) -> bool:
        """Say whether a baseline needs only what `read` gives it, so that `predict` may choose it.

        Args:
            baseline: a key of `baselines()`.
        """
        return True

    def floor_rule(self) -> Callable[[Any], Any] | None:
        """Return a rule that knows how the data was generated, which no model can expect to beat.

        Reports show its total gap. It is no baseline, and never the rival in a verdict.
        """
        return None

    def baseline_notes(self) -> Mapping[str, str]:
        """Return, by baseline, a sentence for reports, such as that it knows more than a model."""
        return {}

    def starts_as(self) -> str | None:
        """Return the baseline that an untrained model is equal to, if there is one."""
        return None

    def apply_baseline(self, rule: Callable[[Any], Any], sample: Sample) -> Any:
        """Return a baseline's decision. Override this if the sample may already hold it.

        Args:
            rule: one of `baselines()`.
            sample: the sample that is being scored.
        """
        return self.play(rule, sample.instance)

    def apply_policy(self, rule: Rule, samples: Sequence[Sample], name: str) -> list[Prediction]:
        """Return what a model or a baseline decides for each sample, so that it can be scored.

        Args:
            rule: a `Policy`, or a plain function.
            samples: some of one split.
            name: the rule's, for a progress bar. It is "" where none is wanted.
        """
        if takes_batches(rule):
            return as_policy(rule).predict([sample.instance for sample in samples])
        return [Prediction(self.apply_baseline(rule, sample)) for sample in samples]

    def play(self, policy: Rule, instance: Any, /) -> Any:
        """Return a policy's decision for an instance; with several stages, its whole episode.

        Args:
            policy: a baseline, or a trained model.
            instance: from `load`.
        """
        return policy(instance)

    def methods(self) -> Mapping[str, Callable[[Any, float], Solution]]:
        """Return the methods of `inferopt solve`, the default first.

        Each takes an instance and a time limit in seconds.
        """
        return {}

    def timed_rules(self) -> Mapping[str, Mapping[str, Callable[[Any], Any]]]:
        """Return named series of ever slower rules, against which a run plots its gap and time."""
        return {}

    def uncached(self, instance: Any) -> Any:
        """Return the instance without what it has derived and kept, so that timings are fair.

        Args:
            instance: an instance that may have been used before. It is left as it is.
        """
        return instance


class ReadsFiles(Protocol):
    """The user's files that `predict` and `solve` read and write."""

    #: The header of the CSV that `rows` fills.
    columns: ClassVar[tuple[str, ...]] = ()
    #: The keys that a request to MLflow's server may set, each with "" or False for "as stored".
    prediction_keys: ClassVar[Mapping[str, str | bool]] = {}

    def read(self, path: Path, to_solve: bool) -> Sequence[Any]:
        """Return the instances in a user's file, or raise `InputError` with what is wrong.

        Args:
            path: a file that exists.
            to_solve: true for `solve`, which needs the true costs; false for `predict`.
        """
        raise InputError(f"{type(self).__name__} does not read instance files")

    def input_columns(self) -> Sequence[Column]:
        """Return every column that `read` can use for `predict`, for the signature in MLflow.

        MLflow drops any other column. So return none if the list would be open, as by default.
        """
        return ()

    def describe_input(self, instances: Sequence[Any]) -> Mapping[str, str]:
        """Return named facts on how a file was understood, for the summary of a command.

        Args:
            instances: from `read`.
        """
        return {}

    def summarise(self, instances: Sequence[Any], decisions: Sequence[Any]) -> Mapping[str, Any]:
        """Return further entries for the JSON of `predict` and `solve`.

        Args:
            instances: from `read`.
            decisions: what was decided for each.
        """
        return {}

    def output_header(self, instances: Sequence[Any]) -> Sequence[str]:
        """Return the header of the CSV: `columns`, unless it depends on the file that was read.

        Args:
            instances: from `read`.
        """
        return self.columns

    def rows(self, number: int, instance: Any, decision: Any, theta: np.ndarray | None) -> Rows:
        """Return the CSV rows that state one decision, with a cell for each of `columns`.

        Args:
            number: the instance's place in its file, from 0.
            instance: from `read`.
            decision: what was decided for it.
            theta: the model's θ, or None after a classical method.
        """
        raise InputError(f"{type(self).__name__} does not write decisions")

    def knows_cost(self, instance: Any) -> bool:
        """Say whether `cost` can price decisions for an instance, so that `predict` reports it.

        Args:
            instance: from `read`.
        """
        return True


class Plots(Protocol):
    """Pictures of decisions, for `--plot` and for a run's artifacts."""

    def plot(
        self, instance: Any, decision: Any, theta: np.ndarray | None, sample: Sample | None
    ) -> "Figure | None":
        """Draw a decision, or return None if the problem has no picture.

        Args:
            instance: from `load` or from `read`.
            decision: what was decided for it.
            theta: the model's θ, or None after a classical method.
            sample: the sample, whose answer may be drawn too; None for a user's file.
        """
        return None

    def plot_series(self, instances: Sequence[Any], decisions: Sequence[Any]) -> "Figure | None":
        """Draw many decisions in one picture, for a problem that has no `plot` of a single one.

        Args:
            instances: a whole split or file, in its order.
            decisions: what was decided for each.
        """
        return None


class Problem(
    RemembersArguments, ProvidesData, Encodes, PricesDecisions, HasBaselines, ReadsFiles, Plots
):
    """A family of instances to learn on. Constructing one checks its settings and reads no data.

    Only `load` and `cost` have no default.
    """
