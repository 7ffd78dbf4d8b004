"""Workers in the jobs of a batch queue: Slurm, PBS, Grid Engine, LSF or HTCondor."""
