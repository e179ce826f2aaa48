_target_: inferopt.problems.dispatch.PrizeCollecting

meta:
  about: Prize-collecting routes by our compiled search, whose effort is problem.search
