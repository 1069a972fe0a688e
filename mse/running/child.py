"""The main loop of a worker's child process. See `sandbox`."""

import os
import pickle
import queue
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from mse.errors import InputError
from .errors import RunError, StuckError, UnfitError

_IDLE_SECONDS = 600


def serve(fault_file: str) -> None:
    # What a rule prints must not mix with the answers, and it must not read the questions.
    answers, questions = os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(0), "rb")
    early = sys.stdin.buffer  # It may have read ahead.
    os.dup2(2, 1)
    last_words = Path(fault_file).open("w")  # noqa: SIM115  (Written to as the process dies)
    with suppress(OSError):
        Path(fault_file).unlink()
    inbox: queue.SimpleQueue = queue.SimpleQueue()
    import_module("mse.running.tasks")  # While there is nothing else to do
    inbox.put(_next_question(early))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_listen, args=(questions, inbox), daemon=True).start()

    from .watchdog import WATCHDOG

    WATCHDOG.install(last_words)
    work = None
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            kind, *contents = inbox.get(timeout=_IDLE_SECONDS)
            answer: Any
            try:
                if kind == "work":
                    work, answer = pickle.loads(contents[0]).accept(), b""
                else:
                    function, *arguments = pickle.loads(contents[0])
                    results = map(pickle.loads, contents[1:])
                    answer = pickle.dumps(function(work, *arguments, *results))
            except (InputError, RunError, UnfitError) as error:
                answer = error
            except Exception as error:
                traceback.print_exc()
                cause = f"{type(error).__name__}: {error}"
                unfit = UnfitError(f"cannot load the study: {cause}")
                answer = unfit if kind == "work" else StuckError(f"broke the simulation ({cause})")
            sys.stdout.flush()
            pickle.dump(answer, answers)
            answers.flush()
            del answer, contents
    os._exit(0)


def _next_question(questions: Any) -> Any:
    try:
        return pickle.load(questions)
    except (EOFError, OSError, pickle.UnpicklingError):
        os._exit(0)  # The worker is gone, even if a task is under way.


def _listen(questions: Any, inbox: queue.SimpleQueue) -> None:
    while True:
        inbox.put(_next_question(questions))
