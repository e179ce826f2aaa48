_target_: inferopt.problems.warcraft.CellCNN
width: 16  # channels of the first layer

meta:
  about: A small CNN that reads each cell from a window centred on it
