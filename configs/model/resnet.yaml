_target_: inferopt.problems.warcraft.TruncatedResNet

meta:
  about: The paper's CNN, ResNet18 cut after its first block
