_target_: inferopt.problems.warcraft.TruncatedResNet
compiled: true  # our own float32 kernels on the CPU; false is plain torch

meta:
  about: The paper's CNN, ResNet18 cut after its first block
