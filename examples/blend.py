import torch
from torch.nn.functional import mse_loss

from inferopt.layers import SPOPlusLoss


class Blend(torch.nn.Module):
    search = {"weight": (0.01, 10.0)}  # what tuning varies, on a log scale

    def __init__(self, oracle, weight=0.1):
        super().__init__()
        self.spo, self.weight = SPOPlusLoss(oracle), weight

    def forward(self, theta, theta_true, y_true):
        return self.spo(theta, theta_true, y_true) + self.weight * mse_loss(theta, theta_true)
