"""One driver at a time, on any file system, without a lock that outlives its holder.

A driver writes a file of its own and then looks for others', so of two that start together at
least one sees the other. It rewrites its file every few seconds, with its progress. Workers write
only while their driver's file is there.
"""

import logging
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from mse.errors import InputError
from .files import Files
from .store import LOCKS

BEAT_SECONDS = 3.0
LEASE_SECONDS = 60.0  # A driver on another machine that is silent for this long is dead
_ATTEMPTS = 4


def _machine() -> str:
    """The same for two processes only if they can see each other's process ids."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts += [Path("/proc/sys/kernel/random/boot_id").read_text().strip()]
        parts += [str(Path("/proc/self/ns/pid").readlink())]
    return " ".join(parts)


def _age_at_boot(process: psutil.Process) -> float:
    """When it started, by a measure that setting the clock does not move on Linux."""
    return process.create_time() - (psutil.boot_time() if psutil.LINUX else 0)


def _is_alive(holder: dict[str, Any]) -> bool:
    if holder["machine"] != _machine():
        return bool(time.time() - holder["beat"] < LEASE_SECONDS)
    try:
        process = psutil.Process(holder["pid"])
        same = abs(_age_at_boot(process) - holder["born"]) < 2
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def _holders(files: Files) -> dict[str, dict[str, Any]]:
    keys = [f"{LOCKS}/{name}" for name in files.names(LOCKS) if name.endswith(".json")]
    return {key: holder for key in keys if (holder := files.read_json(key))}


def live_driver(files: Files) -> dict[str, Any] | None:
    """What the driver that is at work last said of itself."""
    return next(filter(_is_alive, _holders(files).values()), None)


def in_use(files: Files, holder: dict[str, Any]) -> InputError:
    return InputError(
        f"{files.name}: is being written by process {holder['pid']} on {holder['host']}. "
        "Wait for that run or stop it; mse status shows its progress"
    )


class Lock:
    def __init__(self, files: Files) -> None:
        self.key = f"{LOCKS}/{uuid.uuid4().hex}.json"
        self.progress: dict[str, Any] = {}
        self._files = files
        self._identity = {
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "born": _age_at_boot(psutil.Process()),
        }

    @contextmanager
    def held(self) -> Iterator["Lock"]:
        was_there, stop = self._files.exists(), threading.Event()
        beating = threading.Thread(target=self._keep_beating, args=(stop,), daemon=True)
        try:
            self._acquire()
            beating.start()
            yield self
        finally:
            stop.set()
            if beating.is_alive():
                beating.join()
            with suppress(OSError):
                self._files.remove(self.key)
            self._files.remove_empty_folders(LOCKS, "run", *[""] * (not was_there))

    def _beat(self) -> None:
        self._files.write_json(self.key, {**self._identity, **self.progress, "beat": time.time()})

    def _keep_beating(self, stop: threading.Event) -> None:
        while not stop.wait(BEAT_SECONDS):
            with suppress(Exception):  # If the store stays out of reach, the workers will say so.
                if self._files.exists(self.key):
                    self._beat()

    def _acquire(self) -> None:
        for _ in range(_ATTEMPTS):
            self._clear_the_dead()
            try:
                self._beat()
            except OSError as error:
                cause = error.strerror or error
                raise InputError(f"{self._files.name}: cannot be written: {cause}") from None
            rivals = [holder for key, holder in _holders(self._files).items() if key != self.key]
            if not rivals:
                return
            self._files.remove(self.key)
            time.sleep(random.SystemRandom().uniform(0.05, 0.5))
        raise in_use(self._files, rivals[0])

    def _clear_the_dead(self) -> None:
        for key, first in _holders(self._files).items():
            holder, since = first, time.monotonic()
            if _is_alive(first) and first["machine"] != _machine():
                logging.getLogger("mse").warning(
                    f"Waiting up to {LEASE_SECONDS:.0f} s to see whether the run on "
                    f"{first['host']} is still alive."
                )
            while holder and _is_alive(holder) and time.monotonic() - since < LEASE_SECONDS:
                if holder["machine"] == _machine() or holder["beat"] != first["beat"]:
                    raise in_use(self._files, holder)
                time.sleep(BEAT_SECONDS / 6)
                holder = self._files.read_json(key)
            self._files.remove(key)
