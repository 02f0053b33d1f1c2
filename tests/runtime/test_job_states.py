"""Stand-ins for the batch systems' commands, which print what their manuals show."""

import shlex

import pytest

from destruct.runtime.job_states import job_state

QSTAT = (
    "job-ID prior name user state submit/start at\n-----\n 77 0.5 other me r 01/01/2026\n 7 0.5 destruct me {} 01/01"
)
PBS = "Job Id: 7.head\n    job_state = {}\n    comment = {}"


@pytest.mark.parametrize(
    ("kind", "answers", "phase", "reason"),
    [
        ("slurm", {"squeue": "PENDING Resources"}, "queued", "PENDING (Resources)"),
        ("slurm", {"squeue": "PENDING QOSMaxJobsPerUserLimit"}, "queued", "PerUser"),
        ("slurm", {"squeue": "PENDING PartitionTimeLimit"}, "ended", "PartitionTimeLimit"),
        ("slurm", {"squeue": "PENDING QOSMaxWallDurationPerJobLimit"}, "ended", "WallDuration"),
        ("slurm", {"squeue": "RUNNING None"}, "running", "RUNNING"),
        ("slurm", {"squeue": "NODE_FAIL NodeDown"}, "ended", "NODE_FAIL"),
        ("slurm", {"squeue": "", "sacct": "FAILED|1:0"}, "ended", "FAILED, exit code 1:0"),
        ("slurm", {"squeue": "!Invalid job id specified"}, "ended", "no longer lists"),
        ("slurm", {"squeue": "!Unable to contact slurm controller"}, "unknown", "controller"),
        ("slurm", {}, "unknown", "squeue"),
        ("sge", {"qstat": QSTAT.format("qw")}, "queued", "qw"),
        ("sge", {"qstat": QSTAT.format("r")}, "running", "r"),
        ("sge", {"qstat -j": "error reason  1:  can't chdir", "qstat": QSTAT.format("Eqw")}, "ended", "can't chdir"),
        ("sge", {"qstat": "", "qacct": "failed 37 : h_rt limit\nexit_status 137"}, "ended", "limit; exit_status 137"),
        ("sge", {"qstat": "!unable to contact qmaster"}, "unknown", "qmaster"),
        ("pbs", {"qstat": PBS.format("Q", "Not Running: Insuff\n\ticient ncpus")}, "queued", "Insufficient"),
        ("pbs", {"qstat": PBS.format("R", "Job run")}, "running", "R"),
        ("pbs", {"qstat": PBS.format("H", "job held, too many failed attempts to run")}, "ended", "too many"),
        ("pbs", {"qstat -x": PBS.format("F", "terminated"), "qstat": "!Job has finished"}, "ended", "terminated"),
        ("pbs", {"qstat": "!qstat: Unknown Job Id 7"}, "ended", "no longer lists"),
        ("lsf", {"bjobs": "PEND -"}, "queued", "PEND"),
        ("lsf", {"bjobs": "RUN -"}, "running", "RUN"),
        ("lsf", {"bjobs": "EXIT TERM_MEMLIMIT: job killed"}, "ended", "TERM_MEMLIMIT"),
        ("lsf", {"bjobs": "!Job <7> is not found"}, "ended", "no longer lists"),
    ],
)
def test_an_answer_is_understood(tmp_path, monkeypatch, kind, answers, phase, reason):
    """An answer that begins with ! is a complaint."""
    for command, answer in answers.items():
        program, _, flag = command.partition(" ")
        say = f"printf %s {shlex.quote(answer.lstrip('!'))}" + (" >&2; exit 1" if answer[:1] == "!" else "; exit 0")
        with (tmp_path / program).open("a") as script:
            script.write(f'#!/bin/sh\ncase "$1" in {flag or "*"}) {say};; esac\n')
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    state = job_state(kind, "7")
    assert state.phase == phase and reason in state.reason
