_target_: inferopt.problems.bases.user_defined.OwnEncoder

meta:
  about: What the encoder method of your own problem returns; linear by default
