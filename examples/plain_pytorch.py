"""The library alone: learn which 3 of 10 items to pick, from past picks."""

import numpy as np
import torch

from inferopt.layers import FenchelYoungLoss, PerturbedAdditive


def best_three(theta: np.ndarray) -> np.ndarray:
    return np.isin(np.arange(len(theta)), np.argsort(theta)[-3:])


torch.manual_seed(0)
features = torch.randn(300, 10, 4)
hidden_values = features @ torch.tensor([2.0, -1.0, 0.5, 0.0])
picks = torch.tensor(np.array([best_three(values) for values in hidden_values.numpy()])).float()

network = torch.nn.Sequential(torch.nn.Linear(4, 1), torch.nn.Flatten())
loss = FenchelYoungLoss(PerturbedAdditive(best_three, epsilon=0.5, nb_samples=5, seed=0))
optimizer = torch.optim.Adam(network.parameters(), lr=0.1)
for batch in torch.randint(200, (100, 16)):
    optimizer.zero_grad()
    loss(network(features[batch]), picks[batch]).backward()
    optimizer.step()

guesses = np.array([best_three(values) for values in network(features[200:]).detach().numpy()])
print(f"Right picks on new instances: {(guesses * picks[200:].numpy()).sum() / 300:.0%}")
