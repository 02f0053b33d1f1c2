"""Asking a batch system what has become of a job."""

import re
import subprocess
from collections.abc import Callable
from typing import Literal, NamedTuple

_SECONDS_TO_ANSWER = 60
# Slurm keeps a job pending for these reasons, although it can never start.
_SLURM_NEVER = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|(QOS|Assoc)Max\w*Per(Job|Node)\w*|Invalid(Account|QOS)|BadConstraints"
    r"|DependencyNeverSatisfied|MaxMemPerLimit|launch failed requeued held"
)
_SLURM_WAITING = ("PENDING", "CONFIGURING", "REQUEUE", "RESV_DEL_HOLD", "SUSPENDED", "STOPPED")
_FORGOTTEN = re.compile(r"invalid job id|unknown job|has finished|not found", re.IGNORECASE)


class JobState(NamedTuple):
    phase: Literal["queued", "running", "ended", "unknown"]
    reason: str  # in the batch system's words


class _Answer(NamedTuple):
    text: str
    complaint: str  # empty if the command succeeded


_GONE = "the batch system no longer lists it"


def job_state(kind: str, job: str) -> JobState:
    return _ASKERS[kind](job)


def _ask(*words: str) -> _Answer:
    try:
        done = subprocess.run(
            words, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=_SECONDS_TO_ANSWER
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return _Answer("", f"{words[0]}: {getattr(error, 'strerror', 'no answer')}")
    text, said = done.stdout.strip(), done.stderr.strip()
    if done.returncode == 127:  # a wrapper's "command not found", which says nothing of the job
        return _Answer("", f"{words[0]} cannot be run")
    return _Answer("", said or text or f"{words[0]} failed") if done.returncode else _Answer(text, "")


def _is_unanswered(answer: _Answer) -> bool:
    return bool(answer.complaint) and not _FORGOTTEN.search(answer.complaint)


def _fields(text: str, names: str) -> str:
    """The lines that give these fields, as one line."""
    return "; ".join(" ".join(line.split()) for line in re.findall(rf"^\s*(?:{names})\b.*", text, re.MULTILINE))


def _slurm(job: str) -> JobState:
    answer = _ask("squeue", "--noheader", "--states=all", f"--jobs={job}", "--format=%T %r")
    if _is_unanswered(answer):
        return JobState("unknown", answer.complaint)
    if not answer.text:
        account = _ask(
            "sacct", "--noheader", "--allocations", "--parsable2", f"--jobs={job}", "--format=State,ExitCode"
        )
        return JobState("ended", account.text.replace("|", ", exit code ") or _GONE)
    state, _, cause = answer.text.splitlines()[0].partition(" ")
    reason = state if cause in ("", "None") else f"{state} ({cause})"
    if state.startswith(_SLURM_WAITING):
        return JobState("ended" if _SLURM_NEVER.fullmatch(cause) else "queued", reason)
    return JobState("running" if state in ("RUNNING", "COMPLETING") else "ended", reason)


def _grid_engine(job: str) -> JobState:
    answer = _ask("qstat")
    if answer.complaint:
        return JobState("unknown", answer.complaint)
    state = next((row[4] for row in map(str.split, answer.text.splitlines()) if len(row) > 4 and row[0] == job), None)
    if state is None:
        return JobState("ended", _fields(_ask("qacct", "-j", job).text, "failed|exit_status") or _GONE)
    if "E" in state:
        return JobState("ended", _fields(_ask("qstat", "-j", job).text, "error reason") or state)
    return JobState("running" if "r" in state else "queued", state)


def _pbs(job: str) -> JobState:
    answer = _ask("qstat", "-f", job)
    if _is_unanswered(answer):
        return JobState("unknown", answer.complaint)
    # PBS Pro shows a finished job only with -x, and both it and Torque fold long lines.
    text = (answer.text or _ask("qstat", "-x", "-f", job).text).replace("\n\t", "")
    state, reason = re.search(r"job_state = (\w)", text), _fields(text, "job_state|[Ee]xit_status|comment") or _GONE
    if state is None or state[1] in "CFX" or "too many failed attempts" in reason:
        return JobState("ended", reason)
    return JobState("running" if state[1] in "RE" else "queued", reason)


def _lsf(job: str) -> JobState:
    answer = _ask("bjobs", "-noheader", "-o", "stat exit_reason", job)
    if _is_unanswered(answer):
        return JobState("unknown", answer.complaint)
    reason = " ".join(answer.text.removesuffix("-").split())
    if not reason or _FORGOTTEN.search(reason):
        return JobState("ended", _GONE)
    if reason.startswith(("DONE", "EXIT", "ZOMBI")):
        return JobState("ended", reason)
    return JobState("running" if reason.startswith(("RUN", "UNKWN")) else "queued", reason)


_ASKERS: dict[str, Callable[[str], JobState]] = {"slurm": _slurm, "sge": _grid_engine, "pbs": _pbs, "lsf": _lsf}
