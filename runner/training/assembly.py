"""From a config to a trainer."""

from torch import nn

from inferopt.layers import Oracle
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.trainer import Trainer
from inferopt.runner.configuration.build import build
from inferopt.runner.configuration.settings import RunSettings
from inferopt.runner.training.layer_oracle import oracle_for


def build_trainer(settings: RunSettings, pipeline: Pipeline) -> Trainer:
    """With the layer and the loss that the config names."""

    def make_loss(oracle: Oracle, seed: int) -> nn.Module:
        problem, its_oracle = pipeline.problem, oracle_for(settings.layer, oracle)
        layer = build("layer", settings.layer, seed=seed, oracle=its_oracle, problem=problem)
        return build("loss", settings.loss, layer=layer, oracle=oracle, problem=problem)

    return Trainer(pipeline, make_loss, settings.trainer, settings.seed)


def zero_gradient_warning(settings: RunSettings, epoch: int) -> str:
    """It names the config's keys that may help."""
    smoothing = [
        f"raise layer.{key} ({symbol} = {settings.layer[key]})"
        for key, symbol in (("epsilon", "ε"), ("strength", "strength"), ("lam", "λ"))
        if key in settings.layer
    ]
    advice = " or ".join([*smoothing, f"lower trainer.lr (learning rate = {settings.trainer.lr})"])
    return (
        f"Warning: every gradient was zero in epoch {epoch}. Unless the model already fits "
        f"its training data, {advice}."
    )
