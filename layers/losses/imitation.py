"""The paper's generic imitation loss."""

from collections.abc import Callable, Sequence
from typing import Any

from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched, Block
from inferopt.layers.core.layer import Layer, RegularizedLayer
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.core.objective import objective_terms
from inferopt.layers.core.penalties import Omega
from inferopt.layers.losses.augmented import (
    AugmentedSolver,
    Unregularized,
    plain_spo_plus,
    require_zero_one,
)
from inferopt.layers.losses.fenchel_young import fenchel_young
from inferopt.layers.losses.loss import Loss, MissingTarget
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle
from inferopt.layers.support.arguments import (
    require_one_of,
    require_optional_function,
    require_positive,
)

# Stands for a weight of 0 on h, which an oracle can only be given as the limit of a large θ.
NEGLIGIBLE_WEIGHT = 2.0**-40


class ImitationLoss(Loss):
    """Learns from target solutions ȳ, with both a margin ℓ and a regularisation Ω.

    L(θ) = max over y of ℓ(y) + α θᵀ(y − ȳ) − (Ω(y) − Ω(ȳ)) is convex, with slope α(y* − ȳ) for the
    maximiser y*. With no ℓ this is `FenchelYoungLoss`. With no Ω it is `StructuredSVMLoss` or
    `SPOPlusLoss`. With both and α = 1, it bounds ℓ of the layer's output from above.

    Args:
        layer: a perturbed or regularized layer, which supplies Ω; or an oracle, for Ω = 0.
        base_loss: ℓ. None; "hamming", for 0/1 solutions; "regret", which is θ̄ᵀ(ȳ − y); or a NumPy
            function `base_loss(y, y_true)`, which needs a `solver`.
        alpha: the weight α of the prediction.
        solver: `solver(alpha * theta, y_true)` returns y*, in place of the layer.
        omega: the Ω that `solver` uses, if any.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.
        oracle: takes the place of a `layer` that is None.

    See section 5 of Dalle et al. (2022).

    >>> loss = ImitationLoss(RegularizedGeneric(one_hot_argmax), base_loss="hamming")
    >>> loss(torch.tensor([[2.0, 0.0]]), torch.tensor([[1.0, 0.0]]))
    tensor(0.2500)
    """

    def __init__(
        self,
        layer: RegularizedLayer | OracleLike | None = None,
        base_loss: str | Callable[..., Any] | None = None,
        alpha: float = 1.0,
        solver: Callable[..., Any] | None = None,
        omega: Omega | None = None,
        reduction: str = "mean",
        oracle: OracleLike | None = None,
    ) -> None:
        super().__init__(reduction)
        layer = oracle if layer is None else layer
        if not (base_loss is None or callable(base_loss)):
            require_one_of("base_loss", base_loss, ("hamming", "regret"))
        self.base_loss, self.alpha = base_loss, require_positive("alpha", alpha)
        self.solver: AugmentedSolver | None = None
        if isinstance(layer, Layer) and (solver or not isinstance(layer, RegularizedLayer)):
            wanted = "an oracle or none, beside a solver" if solver else "a layer that defines Ω"
            raise TypeError(f"{type(self).__name__} needs {wanted}; got {type(layer).__name__}")
        if solver is not None:
            plain = None if layer is None else as_oracle(layer)
            self.solver = AugmentedSolver(
                solver, base_loss, require_optional_function("omega", omega), plain
            )
            self.oracle = plain or self.solver
            return
        if layer is None or callable(base_loss) or omega is not None:
            raise ValueError("solver is needed for your own base_loss or omega, or with no oracle")
        self.layer = layer if isinstance(layer, RegularizedLayer) else Unregularized(layer)
        self.oracle = self.layer.oracle
        if base_loss == "hamming" and self.oracle.g is not None and not self.oracle.g_is_zero_one:
            raise ValueError("solver is needed for the Hamming loss on an objective with g")
        self.h_weight = self._weight_of_h()

    @in_any_mode
    def forward(
        self,
        theta: Batched,
        y_true: Any = None,
        theta_true: Any = None,
        instances: Sequence[Any] | None = None,
    ) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            y_true: the target solutions. Without them, the oracle finds them from `theta_true`.
            theta_true: the true objectives θ̄, which `base_loss="regret"` needs.
            instances: one item of your own data per instance, passed on as `oracle(θ, instance)`.
        """
        batch = Batch(theta, instances)
        if theta_true is None and (y_true is None or self.base_loss == "regret"):
            raise MissingTarget("y_true" if y_true is None else "theta_true")
        truths: Sequence[Any] = [None] * len(batch.blocks)
        if theta_true is not None:
            truths = batch.targets("theta_true", theta_true)
        if y_true is not None:
            targets = batch.targets("y_true", y_true, like_theta=self.oracle.g is None)
        elif self.oracle is self.solver:
            raise ValueError("y_true is needed where there is no oracle")
        else:
            pairs = zip(batch.blocks, truths, strict=True)
            targets = [block.solve_exactly(self.oracle, truth) for block, truth in pairs]
        return self.reduce(batch, list(map(self._values, batch.blocks, targets, truths)))

    def _values(self, block: Block, target: Tensor, truth: Tensor) -> Tensor:
        if self.solver is not None:
            return self.solver.loss(block, target, self.alpha)
        is_plain = self.oracle.g is None and self.oracle.h is None
        if is_plain and isinstance(self.layer, Unregularized) and self.base_loss == "regret":
            return plain_spo_plus(self.oracle, block, target, self.alpha, truth)
        # A linear ℓ only shifts the objective, which leaves a Fenchel-Young loss.
        shifted = self.alpha * block.theta
        layer = self.layer
        if self.base_loss == "regret":
            shifted = shifted - truth
        elif self.base_loss == "hamming":
            chosen = target
            if self.oracle.g is not None:
                chosen = objective_terms(self.oracle, block, target[:, None])[0][:, 0]
            require_zero_one("y_true", chosen, block.start)
            shifted = shifted + (1 - 2 * chosen)
            if isinstance(layer, Unregularized):
                layer = Unregularized(self.oracle, zero_one=True)
        return self.h_weight * fenchel_young(layer, block.at(shifted / self.h_weight), target)

    def _weight_of_h(self) -> float:
        """α multiplies the whole objective θᵀg + h, and the regret takes one h away."""
        if self.oracle.h is None:
            return 1.0
        weight = self.alpha - (self.base_loss == "regret")
        if weight < 0:
            raise ValueError(f"alpha must be at least 1 for an objective with h, got {self.alpha}")
        if weight != 1 and not isinstance(self.layer, Unregularized):
            needed = self.alpha + 1 - weight
            raise ValueError(f"alpha must be {needed:g} for a layer on an objective with h")
        return weight or NEGLIGIBLE_WEIGHT
