"""Each thread of a Dask worker runs its tasks in a child process.

So a rule that hangs or crashes takes down nothing but that child, the blame is certain, and the
worker keeps answering the scheduler. A worker imports none of the science: tasks and their results
pass through it as bytes.
"""

import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from .errors import LostError, StuckError, UnfitError

_CRASHES_ALLOWED, _HANGS_ALLOWED = 2, 1  # Either may be the machine's doing.
_ENVIRONMENT = {
    # The cores are taken by workers, and threads would reorder sums.
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")},
    "VECLIB_MAXIMUM_THREADS": "1",
    # Each batch needs the memory that the last one freed, and glibc would hand it back in between.
    "MALLOC_TRIM_THRESHOLD_": str(2**29),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from mse.running.child import serve; serve(sys.argv[1])"
)

# What each child needs before its first task of a run, by the run's token.
PACKED_WORK: dict[str, bytes] = {}
_idle: list["Child"] = []
_busy: dict["Child", str] = {}
_guard = threading.Lock()


class _DiedError(Exception):
    def __init__(self, hung: bool, how: str) -> None:
        self.hung, self.how = hung, how


class Child:
    def __init__(self) -> None:
        self.token: str | None = None
        handle, name = tempfile.mkstemp(prefix="mse-fault-")
        self._last_words = os.fdopen(handle, errors="replace")
        self._file = Path(name)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,  # Ctrl-C is for the driver, which then stops its children.
        )
        self._in = cast(IO[bytes], self.process.stdin)
        self._out = cast(IO[bytes], self.process.stdout)
        with suppress(OSError):
            self._send(sys.path)

    def _send(self, message: Any) -> None:
        pickle.dump(message, self._in)
        self._in.flush()

    def ask(self, *message: Any) -> bytes:
        try:
            self._send(message)
            answer = pickle.load(self._out)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(5)
            words = self._last_words.read()
            raise _DiedError(words.startswith("Timeout"), self._how(words)) from None
        if isinstance(answer, Exception):
            raise answer
        return cast(bytes, answer)

    def _how(self, traceback: str) -> str:
        """Its end in a few words, with the innermost line that is not a library's."""
        status, engine = self.process.returncode or 0, str(Path(__file__).parents[1])
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        if timeout := re.match(r"Timeout \((\d+):(\d+):(\d+)", traceback):
            hours, minutes, seconds = map(int, timeout.groups())
            how = f"no progress in {3600 * hours + 60 * minutes + seconds} s"
        # Code that travelled by value has lost its file's name, but not its function's.
        for file, line, name in re.findall(r'File "(.*)", line (\d+) in (.*)', traceback):
            if not file.startswith((engine + os.sep, sys.base_prefix, sys.prefix, "<string>")):
                return f"{how}, at line {line} in {name}"
        return str(how)

    def kill(self) -> None:
        """End it, and any programs that its rule started."""
        with suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.kill()

    def close(self) -> None:
        self.kill()
        self.process.wait()
        for stream in (self._in, self._out, self._last_words):
            with suppress(OSError):
                stream.close()
        self._file.unlink(missing_ok=True)


def _take(token: str) -> Child:
    with _guard:
        if token not in PACKED_WORK:
            raise LostError("the worker is closing")
        while _idle and _idle[-1].process.poll() is not None:
            _idle.pop().close()
        child = _idle.pop() if _idle else Child()
        _busy[child] = token
        return child


def run_task(token: str, task: bytes, *results: bytes) -> bytes:
    """Run a pickled task, with the pickled results of others as further arguments."""
    deaths = {True: 0, False: 0}  # By whether it hung
    while True:
        child, usable = _take(token), True
        was_used = child.token is not None
        try:
            if child.token != token:
                child.ask("work", PACKED_WORK.get(token, b""))
                child.token = token
            return child.ask("task", task, *results)
        except UnfitError:
            usable = False
            if not was_used:  # An old child may only be holding old code.
                raise
        except _DiedError as death:
            usable = False
            deaths[death.hung] += 1
            gave_up = deaths[True] > _HANGS_ALLOWED or deaths[False] > _CRASHES_ALLOWED
            if gave_up and child.token != token:
                raise UnfitError(f"cannot start Python ({death.how}); see its log") from None
            if gave_up:
                what = "hung" if death.hung else "killed its worker"
                raise StuckError(f"{what} ({death.how})") from None
        finally:
            with _guard:
                if _busy.pop(child, None) and usable:
                    _idle.append(child)
                else:
                    child.close()


def end_run(token: str) -> None:
    """Stop the run's tasks. Idle children stay a while, for the next run."""
    with _guard:
        PACKED_WORK.pop(token, None)
        for child in [child for child, own in _busy.items() if own == token]:
            child.kill()
            del _busy[child]


def close_idle() -> None:
    with _guard:
        while _idle:
            _idle.pop().close()


def start_idle(count: int) -> None:
    with _guard:
        _idle.extend(Child() for _ in range(count))
