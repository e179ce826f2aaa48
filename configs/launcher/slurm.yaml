_target_: inferopt.runner.launchers.SlurmLauncher
workers: 16      # jobs queued or running at once
cpus: 1          # per job, unless trainer.threads is set
minutes: 60      # a job's time limit
partition: null
sbatch: {}       # other options, such as +launcher.sbatch.mem=8G
cluster: slurm   # or local, to try the set-up with no Slurm
shared_disk: false  # true if every node has the folder in which the server keeps artifacts

meta:
  about: One Slurm job per run (the slurm extra)
