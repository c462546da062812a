import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from support import cases

import geodec as gd

PLANTS = [gd.examples.half_car(), "no such file.json", gd.examples.four_tanks(), gd.examples.sampled_stage()]


@pytest.fixture(params=cases.first_and_slow(["threads", "processes", "dask"]))
def executor(request):
    if request.param == "dask":
        from distributed import Client, LocalCluster

        local = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        }
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            yield client.get_executor()
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def test_results_are_the_same_on_every_executor(executor):
    calls = []
    results = gd.sweep(PLANTS, executor=executor, progress=lambda *call: calls.append(call))
    assert results == gd.sweep(PLANTS)
    assert [getattr(result, "verdict", None) for result in results] == [
        "solvable",
        None,
        "unsolvable",
        "unsolvable",
    ]
    assert results[1].error == "InputError" and "no such file" in results[1].message
    assert (calls[0], calls[-1]) == (("Plants", 0, 4), ("Plants", 4, 4))
    assert gd.advise(PLANTS[2], executor=executor) == gd.advise(PLANTS[2])


def test_any_function_of_a_plant():
    designs = gd.sweep(PLANTS[::2], gd.decouple, using="state", stable=False)
    assert [design.verdict for design in designs] == ["unsolvable", "solvable"]


def test_a_worker_that_dies_is_a_failure_and_not_a_hang():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert [failure.error for failure in gd.sweep([3], os._exit, executor=pool)] == ["BrokenProcessPool"]


def test_an_executor_must_be_one():
    with pytest.raises(gd.InputError, match="get_executor"):
        gd.sweep(PLANTS, executor=4)
