"""Running outside programs."""

import signal
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress

from destruct.errors import DestructError


def run_pipeline(commands: Sequence[Sequence[object]], feed: Iterable[bytes] = ()) -> None:
    """Run commands as a shell pipeline would, feeding the first. None outlives the call."""
    with ExitStack() as stack:
        logs = [stack.enter_context(tempfile.TemporaryFile()) for _ in commands]
        processes: list[subprocess.Popen[bytes]] = []
        for command, log in zip(commands, logs, strict=True):
            previous = processes[-1].stdout if processes else None
            output = subprocess.DEVNULL if len(processes) == len(commands) - 1 else subprocess.PIPE
            words = [str(word) for word in command]
            processes.append(subprocess.Popen(words, stdin=previous or subprocess.PIPE, stdout=output, stderr=log))
            stack.callback(processes[-1].wait)
            stack.callback(processes[-1].kill)
            if previous:
                previous.close()
        assert processes[0].stdin
        with suppress(BrokenPipeError), processes[0].stdin as pipe:  # the program's own message says more
            for chunk in feed:
                pipe.write(chunk)
        complaints = []
        for command, process, log in zip(commands, processes, logs, strict=True):
            if process.wait():
                log.seek(0)
                last_words = " ".join(log.read().decode(errors="replace").splitlines()[-3:])
                complaint = f"`{command[0]} {command[1]}` failed with status {process.returncode}: {last_words}"
                complaints.append((process.returncode == -signal.SIGPIPE, complaint))
        if complaints:
            raise DestructError(min(complaints, key=lambda entry: entry[0])[1])
