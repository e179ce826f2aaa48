_target_: inferopt.runner.launchers.RayLauncher
address: null  # HOST:PORT of a cluster's head, or auto; null starts Ray on this machine
workers: null  # runs at once; by default, as many as the cluster's cores allow
gpus: 0        # per run
shared_disk: false  # true if every node has the folder in which the server keeps artifacts

meta:
  about: A Ray cluster (the ray extra)
