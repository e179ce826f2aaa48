from types import SimpleNamespace

import numpy as np
import pytest
import torch

from inferopt.problems.modelling.encoders import LinearEncoder, MLPEncoder
from inferopt.problems.modelling.quantiles import quantiles

from support import assert_near


@pytest.mark.parametrize("kind", [LinearEncoder, MLPEncoder])
def test_an_encoder_scales_by_the_training_deviation_and_starts_from_zero(kind):
    rows = torch.randn(50, 3, generator=torch.Generator().manual_seed(0))
    rows = rows * torch.tensor([1e-3, 0, 50]) + torch.tensor([0, 7, 1e6])
    encoder = kind(SimpleNamespace(feature_count=lambda: 3, entry_parameters=lambda: (1, 0)))
    encoder.fit_features(rows.split(20))
    assert_near(encoder(rows), np.zeros(50))
    assert_near(encoder.scaler(rows, centred=True).std(0, correction=0), [1, 0, 1], 1e-3)
    assert_near(encoder.scaler(rows, centred=True).mean(0), [0, 0, 0], 1e-3)


def test_quantiles_equal_numpys():
    rows, levels = np.sort(np.random.default_rng(0).random((3, 7))), np.arange(11) / 10
    assert_near(quantiles(rows, levels), np.quantile(rows, levels, axis=1).T)
    expected = [
        np.quantile(row[:count], levels) for row, count in zip(rows, (1, 4, 7), strict=True)
    ]
    assert_near(quantiles(rows, levels, np.array([1, 4, 7])), expected)
