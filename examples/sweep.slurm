#!/bin/bash
# UNTRIED: this has not been run on a SLURM cluster. Adapt the module line to your site.
# Submit it from the checkout. If the job is cut short, submit it again: it does what is missing.
#SBATCH --job-name=petsccav
#SBATCH --ntasks=16
#SBATCH --time=00:10:00
#SBATCH --requeue

module load petsc4py  # and run scripts/setup.sh once, on a login node
. .venv/bin/activate
srun python scripts/sweep.py -cav_sweep_stretch 1.5:2.8:261 -cav_sweep_ratio 1.1,1.2,1.3,1.4 \
    -cav_sweep_eps 1e-2,1e-3,1e-4,1e-5 -cav_output curves.csv
