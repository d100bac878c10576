"""A child process that makes calls for this one: how it starts, and its end of the pipes."""

import importlib
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple

import cloudpickle

from ...core.parent_process import leave_stopping_to_parent, take_pipes
from .memory import tune_memory

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Helper(NamedTuple):
    """It is sent the modules to import, says that it is ready, and then answers each call."""

    calls: IO[bytes]
    answers: IO[bytes]
    kill: Callable[[], object]
    wait: Callable[[], object]

    def close(self) -> None:
        self.kill()
        self.wait()
        for pipe in (self.calls, self.answers):
            with suppress(OSError):
                pipe.close()


def can_fork() -> bool:
    """A copy could wait for ever on another thread's lock, and macOS's libraries forbid one."""
    is_alone = threading.active_count() == 1 and not multiprocessing.parent_process()
    return sys.platform == "linux" and is_alone


def fork() -> Helper:
    """Return a copy of this process, which is ready at once."""
    (calls_out, calls_in), (answers_out, answers_in) = os.pipe(), os.pipe()

    def serve() -> None:
        os.close(calls_in)
        os.close(answers_out)
        _serve(calls, answers)

    with os.fdopen(calls_out, "rb") as calls, os.fdopen(answers_in, "wb") as answers:
        process = multiprocessing.get_context("fork").Process(target=serve, daemon=True)
        # Python warns of the numeric libraries' idle threads, which are made for this.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            process.start()
    return Helper(
        os.fdopen(calls_in, "wb"), os.fdopen(answers_out, "rb"), process.kill, process.join
    )


def spawn() -> Helper:
    """Return a new Python, which takes seconds to import what it needs."""
    settings = dict.fromkeys(_THREAD_COUNTS, "1") | {"PYTHONPATH": os.pathsep.join(sys.path)}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | settings,
    )
    assert process.stdin and process.stdout
    return Helper(process.stdin, process.stdout, process.kill, process.wait)


def pack(value: Any) -> bytes:
    """Return nothing for what cannot be sent, so that the other side fails to unpack it."""
    with suppress(Exception):
        return cloudpickle.dumps(value)
    return b""


def send(pipe: IO[bytes], value: Any) -> None:
    pickle.dump(value, pipe)
    pipe.flush()


def _serve(calls: IO[bytes], answers: IO[bytes]) -> None:
    leave_stopping_to_parent()
    tune_memory()
    with suppress(OSError, EOFError):
        for name in pickle.load(calls):
            with suppress(Exception):
                importlib.import_module(name)
        send(answers, "ready")
        while True:
            call, answer = pickle.load(calls), b""
            with suppress(Exception):
                answer = pack(pickle.loads(call)())
            send(answers, answer)


if __name__ == "__main__":
    _serve(*take_pipes())
