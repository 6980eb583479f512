import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import xarray as xr

import fastlane
from fastlane.support.cluster import dask_executor
from fastlane.support.execution import in_order, wait_for
from tests.helpers import merge
from tests.own_models import my_idm

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two worker processes on loopback, in a folder that shares nothing."""
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=0, **local) as found,
        distributed.Client(found) as client,
    ):
        command = [sys.executable, "-m", "dask", "worker", found.scheduler_address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-dashboard"]
        folder = tmp_path_factory.mktemp("worker")
        workers = [
            subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=60)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.long
def test_dask_with_a_worker_killed_part_way(undisturbed, sweep, cluster):
    client, workers = cluster
    process = sweep.start("--scheduler", client.scheduler.address)
    sweep.wait_for_runs(60)
    workers[0].kill()
    assert sweep.kept() < 360
    assert process.wait(120) == 0, process.communicate()
    xr.testing.assert_identical(xr.load_dataset(sweep.out), undisturbed)


@pytest.mark.slow
def test_a_capacity_search_with_a_users_model_on_dask(cluster):
    scenario = merge(duration=300, vehicles={"car": {"model": "my_idm"}})
    options = {"replications": 3, "models": [my_idm]}
    local = fastlane.capacity(scenario, **options)
    remote = fastlane.capacity(scenario, executor=cluster[0].get_executor(), **options)
    xr.testing.assert_identical(remote, local)


@pytest.mark.long
def test_a_sampled_design_with_cases_on_dask(cluster):
    table = {"design": "latin", "samples": 9, "relaxation_time": {"min": 0, "max": 10}}
    scenario = merge(duration=300) | {"sweep": table | {"cases": {"a": {}, "b": {"ramp_flow": 9}}}}
    remote = fastlane.sweep(scenario, executor=cluster[0].get_executor())
    xr.testing.assert_identical(remote, fastlane.sweep(scenario))


def test_a_process_pool():
    options = {"axes": {"relaxation_time": [0, 5]}, "replications": 5}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        pooled = fastlane.sweep(merge(duration=300), executor=pool, **options)
    xr.testing.assert_identical(pooled, fastlane.sweep(merge(duration=300), **options))


def test_work_is_batched_in_order_and_bounded_in_flight():
    made, received = [], []

    def make_job(start, stop):
        made.append(start)
        return lambda _: (time.sleep(0.001 * (start % 3)), range(start, stop))[1]

    with ThreadPoolExecutor(2) as pool:
        for number, part in enumerate(in_order(make_job, range(5, 50_000), executor=pool)):
            assert len(made) - number <= 6
            received += part
    assert received == list(range(5, 50_000))
    assert len(made) < 200


@pytest.mark.long
def test_a_scheduler_without_workers_and_then_gone_takes_a_line_each(sweep, tmp_path):
    command = [sys.executable, "-m", "dask", "scheduler", "--host", "127.0.0.1", "--port", "0"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            address = next(line for line in scheduler.stderr if "Scheduler at" in line).split()[-1]
            process = sweep.start("--scheduler", address)
            assert "has no workers; waiting for one" in process.stderr.readline()
        finally:
            scheduler.kill()
    assert process.wait(90) == 1
    (line,) = process.stderr.read().splitlines()
    assert line.startswith(f"Error: the Dask scheduler at {address} has gone away. 0 of 360 runs")


def test_waiting_is_done_in_short_spells_and_passes_on_any_error():
    future = Future()
    with pytest.raises(TimeoutError, match="the job's own"):
        wait_for(future, lambda: future.set_exception(TimeoutError("the job's own")))


@pytest.mark.long
def test_a_scheduler_silences_no_note(cluster, caplog):
    with dask_executor(cluster[0].scheduler.address) as executor:
        fastlane.sweep(merge(duration=1200), executor=executor)
    assert "waiting to enter" in caplog.text
