"""Child processes that share this one's calls, once there proves to be much to do.

This process works too, and never waits for a child to start, so a small study loses nothing.
"""

import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from queue import SimpleQueue
from typing import Any

import psutil

from .helper import Helper, can_fork, fork, pack, send, spawn

_WORTH_SHARING_S = 0.5
_QUEUED_A_PROCESS = 4
_SLOW_TO_IMPORT = ("drowsylab.analysis.", "mne.", "scipy.", "sklearn.")
_MOST_SPARES = 7


class _Task:
    """A call, for whichever process takes it first."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call
        self.results: list[Any] = []
        self.offered = False
        self.taken, self.finished = threading.Lock(), threading.Event()


class Pool:
    """Up to `most` processes. A call that fails in one, for whatever reason, is made here."""

    def __init__(self, most: int) -> None:
        self._most, self._worked_s, self._is_sharing = most, 0.0, False
        self._started: list[tuple[Helper, threading.Thread]] = []
        self._offers: SimpleQueue[_Task | None] = SimpleQueue()
        # An idle copy costs next to nothing, and by the time it is needed there are threads.
        self._spares: list[Helper] = []
        with suppress(OSError):
            for _ in range(min(most, _MOST_SPARES) if can_fork() else 0):
                self._spares.append(fork())

    def run(self, calls: Iterable[Callable[[], Any]], most_bytes: int = 0) -> Iterator[Any]:
        """Yield each call's result, in order.

        `most_bytes` bounds a call's memory. Without it, the first call is made alone to find out.
        """
        has_room = most_bytes > 0 and _room(most_bytes) >= self._most
        tasks, queue = map(_Task, calls), deque[_Task]()
        while True:
            queue.extend(islice(tasks, _QUEUED_A_PROCESS * (self._most + 1) - len(queue)))
            if not queue:
                return
            free = (task for task in queue if task.taken.acquire(blocking=False))
            if not queue[0].finished.is_set() and (task := next(free, None)):
                self._work_on(task, [each for each in queue if not each.taken.locked()], has_room)
            else:
                task = queue.popleft()
                task.finished.wait()
                yield task.results.pop() if task.results else task.call()

    def close(self) -> None:
        for helper, _ in self._started:
            helper.kill()
            self._offers.put(None)
        for helper, thread in self._started:
            thread.join()
            helper.close()
        for helper in self._spares:
            helper.close()

    def _work_on(self, task: _Task, others: list[_Task], has_room: bool) -> None:
        """A new Python takes seconds to start, so it does that during the first long call."""
        starter, is_free_to_share = None, has_room and (self._spares or self._started)
        if not is_free_to_share and (wait_s := _WORTH_SHARING_S - self._worked_s) > 0:
            starter = threading.Timer(wait_s, self._offer if has_room else self._grow, [others])
            starter.start()
        else:
            self._offer(others)
        start_s = time.perf_counter()
        try:
            task.results.append(task.call())
        finally:
            if starter:
                starter.cancel()
                starter.join()
        task.finished.set()
        self._worked_s += time.perf_counter() - start_s

    def _grow(self, tasks: list[_Task]) -> None:
        if not self._started:
            with suppress(OSError):
                for _ in range(min(self._most, len(tasks), _room(_peak_bytes()))):
                    self._start()

    def _offer(self, tasks: list[_Task]) -> None:
        self._grow(tasks)
        if self._started and not self._is_sharing:
            self._is_sharing = True
            # They may have started before a call showed how much memory it takes.
            for helper, _ in self._started[_room(_peak_bytes()) :]:
                helper.kill()
        for task in tasks:
            if self._started and not task.offered:
                task.offered = True
                self._offers.put(task)

    def _start(self) -> None:
        helper = self._spares.pop() if self._spares else spawn()
        modules = [name for name in list(sys.modules) if name.startswith(_SLOW_TO_IMPORT)]
        thread = threading.Thread(target=self._feed, args=(helper, modules), daemon=True)
        thread.start()
        self._started.append((helper, thread))

    def _feed(self, helper: Helper, modules: list[str]) -> None:
        """Hand tasks to a child from when it is ready, for as long as it lives."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            send(helper.calls, modules)
            pickle.load(helper.answers)
            while task := self._offers.get():
                if not task.taken.acquire(blocking=False):
                    continue
                try:
                    send(helper.calls, pack(task.call))
                    answer = pickle.load(helper.answers)
                    with suppress(Exception):
                        task.results.append(pickle.loads(answer))
                finally:
                    task.finished.set()


def _room(each_bytes: int) -> int:
    """Return how many children the memory has room for."""
    return max(psutil.virtual_memory().available // each_bytes - 1, 0)


def _peak_bytes() -> int:
    """Return the most memory that this process has used. A child will need as much."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes
