import os
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest
from drowsylab.analysis.compute import pool
from drowsylab.analysis.compute.parallel import open_workers


@pytest.fixture(params=["spawned", *["forked"] * (sys.platform == "linux")])
def workers(monkeypatch, request):
    """Two processes, of which the child has begun to work."""
    monkeypatch.setattr(pool, "can_fork", lambda: request.param == "forked")
    monkeypatch.setattr(pool, "_WORTH_SHARING_S", 0)
    monkeypatch.setattr(pool, "_SLOW_TO_IMPORT", ())
    with open_workers(2) as workers:
        pids = workers.run(lambda: time.sleep(0.02) or os.getpid(), [()] * 5000)
        child = psutil.Process(next(pid for pid in pids if pid != os.getpid()))
        yield workers
    assert not child.is_running()


def test_results_come_in_order_from_both_processes(workers):
    def square(number):
        time.sleep(0.01)
        return number**2, os.getpid()

    squares, pids = zip(*workers.run(square, zip(range(40))), strict=True)
    assert squares == tuple(n**2 for n in range(40))
    assert len(set(pids)) == 2


def test_what_fails_in_a_child_or_kills_it_is_done_here(workers):
    def here_only(parent, trouble, number):
        time.sleep(0.01)
        return number if os.getpid() == parent else trouble()

    unsendable = partial(print, threading.Lock())
    for trouble in (lambda: 1 / 0, threading.Lock, unsendable, lambda: os._exit(1)):
        calls = [(os.getpid(), trouble, number) for number in range(10)]
        assert list(workers.run(here_only, calls)) == list(range(10))
    with pytest.raises(ZeroDivisionError):
        list(workers.run(divmod, [(1, 1), (1, 0), (1, 1)]))


def test_little_work_is_not_shared():
    with open_workers(-1) as workers:
        assert set(workers.run(os.getpid, [()] * 50)) == {os.getpid()}
        assert not workers.pool or not workers.pool._started


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_copy_shares_even_little_work_that_is_known_to_fit(monkeypatch):
    monkeypatch.setattr(pool, "can_fork", lambda: True)
    monkeypatch.setattr(pool, "_WORTH_SHARING_S", 1000)
    with open_workers(2) as workers:
        pids = workers.run(lambda: time.sleep(0.02) or os.getpid(), [()] * 1000, most_bytes=1)
        assert any(pid != os.getpid() for pid in pids)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_copies_are_made_only_with_no_other_thread_and_end_with_a_killed_parent():
    script = """
import os, threading, psutil
from drowsylab.analysis.compute.pool import Pool
pools = [Pool(2)]
threading.Thread(target=threading.Event().wait).start()
pools.append(Pool(3))
print(len(psutil.Process().children()), flush=True)
os.kill(os.getpid(), 9)
"""
    # The copies hold the output open, so this returns only when they have gone.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.stdout, done.stderr) == (b"2\n", b"")


@pytest.mark.parametrize(("most_bytes", "is_shared"), [(1, True), (0, False), (10**15, False)])
def test_the_first_call_is_made_alone_unless_two_are_known_to_fit(
    monkeypatch, tmp_path, most_bytes, is_shared
):
    monkeypatch.setattr(pool, "_WORTH_SHARING_S", 0.01)
    monkeypatch.setattr(pool, "_SLOW_TO_IMPORT", ())

    def meet(is_first, sign=tmp_path / "sign"):
        if not is_first:
            sign.touch()
        end_s = time.monotonic() + (60 if is_shared else 1.5)
        while not sign.exists() and time.monotonic() < end_s:
            time.sleep(0.01)
        return sign.exists()

    with open_workers(2) as workers:
        assert next(workers.run(meet, [(True,), (False,)], most_bytes=most_bytes)) == is_shared
