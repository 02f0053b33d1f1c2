#!/bin/bash
# One run of `destruct call` on one Slurm node. The arguments are those of `destruct call`:
#
#   sbatch call.sbatch tumour.bam normal.bam ref.fa -o results
#
# Options before the script's name override those below. If the job is killed, submit it again and it resumes.
#
#SBATCH --job-name=destruct
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

# With exec, Slurm's signals reach destruct itself. It takes its thread count from the job.
exec destruct call "$@"
