#!/bin/bash
# A Slurm job array with one task for each line of a cohort's table:
#
#   sbatch --array="1-$(grep -c '' cohort.tsv)%20" cohort.sbatch cohort.tsv ref.fa results [OPTIONS FOR destruct call]
#
# A line is a name, a tumour (or any sample) and optionally a normal, separated by tabs. Blank lines and lines that
# begin with # are skipped. Results go in results/NAME. Submitting again skips finished lines and resumes the rest.
#
#SBATCH --job-name=destruct-cohort
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

set -euo pipefail

fail() {
    printf '%s\n' "$1" >&2
    exit 2
}

if (($# < 3)) || [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    fail "usage: sbatch --array=1-LINES cohort.sbatch COHORT.tsv REF RESULTS [OPTIONS]"
fi
cohort=$1 reference=$2 results=$3
shift 3

# Spreadsheets save a byte-order mark and carriage returns.
table=$(tr -d '\r' <"$cohort")
table=${table#$'\xef\xbb\xbf'}
IFS=$'\t' read -r name tumour normal _ < <(sed -n "${SLURM_ARRAY_TASK_ID}p" <<<"$table") || true

if [[ -z $name || $name == \#* ]]; then
    exit 0
fi
place="$cohort, line $SLURM_ARRAY_TASK_ID"
[[ -n $tumour ]] || fail "$place: expected a name and a file, separated by a tab"
[[ $name != */* && $name != .* ]] || fail "$place: the name becomes a folder's, so it may not hold / or begin with ."
(($(cut -f1 <<<"$table" | grep -cxF -- "$name") == 1)) || fail "$place: another line has the name $name"

if [[ -e $results/$name/calls.vcf.gz ]]; then
    printf '%s is finished already; remove %s to call it again\n' "$name" "$results/$name"
    exit 0
fi
exec destruct call -o "$results/$name" "$@" -- "$tumour" ${normal:+"$normal"} "$reference"
