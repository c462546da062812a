"""What goes wrong with an executor or a worker is never taken for a finding, and loses no finished work."""

import _thread
import multiprocessing
import operator
import os
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import geodec as gd
from geodec.advice import hardware, parts, robustness

PLANT = gd.Plant([[-1, 1], [0, -2]], [1, 0], [0, 1], [1, 0])
BLIND = gd.Plant([[-1, 1], [0, -2]], [1, 0], [1, 0], np.eye(2))
GAIN = [[0, -1]]


class Dying(Executor):
    """Runs some jobs at once, and then fails the way that `fail` does."""

    def __init__(self, lives, fail=lambda future: future.set_exception(BrokenExecutor("a worker died"))):
        self.lives, self.fail = lives, fail

    def submit(self, function, *arguments):
        future, self.lives = Future(), self.lives - 1
        future.set_result(function(*arguments)) if self.lives >= 0 else self.fail(future)
        return future


def closed_pool():
    with ThreadPoolExecutor(1) as pool:
        return pool


def raising(error):
    def job(*arguments):
        raise error

    return job


@pytest.mark.parametrize("make", [closed_pool, lambda: Dying(1), lambda: Dying(1, Future.cancel)])
def test_a_failed_executor_is_an_error(make):
    with pytest.raises(gd.ExecutionError, match="a job on the executor failed"):
        gd.robustness(PLANT, GAIN, "state", samples=1, executor=make())
    with pytest.raises(gd.ExecutionError, match="a job on the executor failed"):
        gd.advise(BLIND, executor=make())


@pytest.mark.parametrize("error", [MemoryError(), ImportError("no DLL"), gd.ExecutionError("why")], ids=repr)
def test_a_job_that_fails_for_no_fault_of_the_plant(error, monkeypatch):
    monkeypatch.setattr(robustness, "perturbed", raising(error))
    with pytest.raises(type(error)):
        gd.robustness(PLANT, GAIN, "state")
    with ThreadPoolExecutor(1) as pool, pytest.raises(gd.ExecutionError, match=type(error).__name__):
        gd.robustness(PLANT, GAIN, "state", executor=pool)


@pytest.mark.parametrize(("module", "job"), [(hardware, "_probe"), (parts, "protectable")])
def test_advice_does_not_swallow_a_lack_of_memory(module, job, monkeypatch):
    monkeypatch.setattr(module, job, raising(MemoryError()))
    with pytest.raises(MemoryError):
        gd.advise(BLIND)


def test_a_draw_that_breaks_down_counts_as_unstable(monkeypatch):
    monkeypatch.setattr(robustness, "perturbed", raising(gd.InputError("the loop is not well posed")))
    assert not gd.robustness(PLANT, GAIN, "state").stable.any()


def test_a_sweep_keeps_what_has_finished():
    done, refused, lost = gd.sweep(
        [PLANT, "absent.json", PLANT], gd.decouple, using="state", executor=Dying(2)
    )
    assert done.verdict == "solvable"
    assert (refused.error, refused.unexpected) == ("InputError", False)
    assert lost == gd.Failure("BrokenExecutor", "a worker died", unexpected=True)
    for error in (MemoryError(), gd.ExecutionError()):
        assert gd.sweep([PLANT], raising(error)) == [gd.Failure(type(error).__name__, "", unexpected=True)]


def test_a_pool_that_cancels_its_jobs_does_not_hang_a_sweep():
    pool, submitted = ThreadPoolExecutor(1), threading.Event()

    class Watched(Executor):
        def submit(self, function, job):
            future = pool.submit(function, job)
            if job == 2:
                submitted.set()
            return future

    def job(number):
        submitted.wait(60)
        pool.shutdown(wait=False, cancel_futures=True)
        return number

    first, *rest = gd.sweep(range(3), job, executor=Watched())
    assert (first, [each.error for each in rest]) == (0, ["CancelledError"] * 2)


def test_an_interrupt_that_wakes_no_wait_is_seen():
    """On Windows, Ctrl-C only sets a flag, as `interrupt_main` does."""
    futures = []
    rescue = threading.Timer(30, lambda: futures[0].set_result(None))

    def never_finish(future):
        futures.append(future)
        rescue.start()
        threading.Timer(0.05, _thread.interrupt_main).start()

    with pytest.raises(KeyboardInterrupt):
        gd.sweep([PLANT], executor=Dying(0, never_finish))
    rescue.cancel()
    assert futures[0].cancelled()


@pytest.mark.slow
def test_a_process_that_dies_in_a_sweep():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        jobs = [partial(abs, -1), partial(abs, -2), partial(os._exit, 1), partial(abs, -4)]
        first, second, *lost = gd.sweep(jobs, operator.call, executor=pool)
    assert (first, second) == (1, 2)
    assert [(each.error, each.unexpected) for each in lost] == [("BrokenProcessPool", True)] * 2


@pytest.mark.slow
def test_a_dask_sweep_of_structures():
    from distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    systems = [gd.examples.half_car().path("u", "z"), gd.examples.supply_filter().path()]
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        found = gd.sweep(systems, gd.structure, executor=client.get_executor())
        design = gd.sweep([PLANT], gd.decouple, using="state", executor=client.get_executor())[0]
        advice = gd.advise(BLIND, "state", executor=client.get_executor())
    for ours, theirs in zip(map(gd.structure, systems), found, strict=True):
        assert (str(theirs), theirs.v_stabilizable) == (str(ours), ours.v_stabilizable)
    assert not design.controller.D.flags.writeable
    assert advice == gd.advise(BLIND, "state")
