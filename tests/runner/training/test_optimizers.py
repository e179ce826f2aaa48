"""The settings that the paper's experiments need: plain gradient descent, and raw features."""

import torch

from support import TINY_TIMETABLES, assert_near, trainer_and_data


def test_a_step_of_plain_gradient_descent_is_the_gradient_times_the_rate():
    settings = (
        "trainer.optimizer=sgd",
        "trainer.lr=0.25",
        "trainer.epochs=1",
        "trainer.batch_size=8",
    )
    trainer, data = trainer_and_data(*TINY_TIMETABLES, *settings)
    list(trainer.epochs(data))
    weights = trainer.pipeline.encoder.linear.weight
    assert weights.grad.any()
    assert_near(weights, -0.25 * weights.grad, 1e-6)


def test_features_can_be_left_as_they_are():
    for scales in (True, False):
        trainer, data = trainer_and_data(*TINY_TIMETABLES, f"model.scale_features={scales}")
        next(trainer.epochs(data))
        pipeline, timetable = trainer.pipeline, data["train"][0].instance
        torch.nn.init.ones_(pipeline.encoder.linear.weight)
        raw = pipeline.problem.features(timetable).sum(1)
        assert torch.allclose(pipeline.encode([timetable])[0], raw, atol=0.01) != scales
