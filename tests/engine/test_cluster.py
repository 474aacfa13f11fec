"""One seed gives the same scores wherever the draws are taken, whatever goes wrong."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster, get_task_stream

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.files.archive import read_archive
from tests.helpers import METHOD, ROOT, exchange, lognormal, run, uniform, write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture(autouse=True)
def system(bd):
    write({"a": [("b", uniform(1, 3))], "b": [("a", uniform(0, 0.1)), ("co2", lognormal(1, 0.3))]})


def watcher(marker=None):
    """A hook that notes who took each draw. With a `marker`, one worker dies mid-run."""

    class Watcher(bwu.Hook):
        def start(self, info):
            self.draws, self.workers = [], set()

        def after_solving(self, batch):
            if marker and batch.draws[0] > 5000 and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return batch.draws.tolist(), (os.getpid(), "bw2data" in sys.modules)

        def merge(self, part):
            self.draws += part[0]
            self.workers.add(part[1])

    return Watcher()


def check(executor, marker=None):
    hook = watcher(marker)
    result, expected = run(iterations=40_000, executor=executor, hooks=[hook]), run("a", 40_000)
    np.testing.assert_array_equal(result.scores, expected.scores)
    assert hook.draws == list(range(40_000))
    assert result.contributions().equals(expected.contributions())
    assert marker is None or marker.exists()
    return hook.workers


def test_threads_and_processes(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        check(pool)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert not any(pid == os.getpid() or brightway for pid, brightway in check(pool))
        with pytest.warns(bwu.DataWarning, match="executor was lost"):
            check(pool, tmp_path / "killed")


def test_rankings_and_reports_use_the_executor_while_it_is_open(tmp_path):
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, function, *arguments):
            self.jobs += bool(arguments)
            return super().submit(function, *arguments)

    expected = run(iterations=500)
    with Counting(2) as pool:
        result = run(iterations=500, executor=pool)
        for step in (result.ranking, result.gap, lambda: result.contributions("flow")):
            before = pool.jobs
            step()
            assert pool.jobs > before
    assert result.ranking().equals(expected.ranking())
    assert result.contributions("activity").equals(expected.contributions("activity"))


def test_a_ranking_of_several_methods_on_dask(monkeypatch):
    monkeypatch.setattr("bw_uncertainty_mgmt.engine.running.simulation.SINGLE_FROM", 0)
    monkeypatch.setattr("bw_uncertainty_mgmt.engine.solving.many.FORWARD_FROM", 0)

    def many(**options):
        demands, flows = {"a": {("db", "a"): 1}}, [("bio", "co2")]
        return bwu.multi_monte_carlo(demands, METHOD, 200, flows=flows, seed=1, **options)

    expected = many()["a", METHOD]
    expected.ranking()  # which also compiles, before the workers would each do it
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        result = many(executor=client)["a", METHOD]
        with get_task_stream(client) as stream:
            ranking = result.ranking()
    assert stream.data
    np.testing.assert_array_equal(result.scores, expected.scores)
    assert ranking.equals(expected.ranking())
    assert result.contributions().equals(expected.contributions())  # the client is closed


def test_dask_with_a_worker_killed(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        workers = check(client, tmp_path / "killed")
    assert not any(pid == os.getpid() or brightway for pid, brightway in workers)


def empty_cluster():
    options = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=0, threads_per_worker=1, protocol="tcp://", **options)


def test_an_adaptive_cluster_starts_its_first_worker():
    with empty_cluster() as cluster, Client(cluster, timeout=10) as client:
        cluster.adapt(minimum=0, maximum=2, interval="100ms")
        check(client)


def test_a_worker_that_comes_after_the_clients_timeout(capsys):
    with empty_cluster() as cluster, Client(cluster, timeout=2) as client:
        (later := threading.Timer(4, cluster.scale, [1])).start()
        check(client)
        later.join()
    assert "Waiting for the Dask cluster" in capsys.readouterr().err


def test_a_cluster_that_never_gets_a_worker(monkeypatch):
    monkeypatch.setattr("bw_uncertainty_mgmt.engine.running.remote._PATIENCE_SECONDS", 0.2)
    with (
        empty_cluster() as cluster,
        Client(cluster) as client,
        pytest.warns(bwu.DataWarning, match="no worker.*on this machine"),
    ):
        check(client)


def start(bd, code):
    opening = (
        f"import bw2data, bw_uncertainty_mgmt as bwu; from tests.helpers import run\n"
        f"bw2data.projects.set_current({bd.projects.current!r})\n"
    )
    return subprocess.Popen([sys.executable, "-c", opening + code], cwd=ROOT)


def test_a_killed_run_resumes(bd, tmp_path):
    path = tmp_path / "run.bwu"
    child = start(
        bd,
        "import bw_uncertainty_mgmt.engine.running.checkpoint as c; c.SECONDS = 0.02\n"
        f"run(iterations=100_000_000, seed=7, checkpoint={str(path)!r})",
    )
    try:
        while not (
            path.exists() and (kept := read_archive(path, "checkpoint", 1)[1]["route"].size)
        ):
            assert child.poll() is None
            time.sleep(0.02)
        # A second run in the same project, meanwhile.
        assert run(iterations=16).scores.std() > 0
    finally:
        child.kill()
        child.wait()
    kept = read_archive(path, "checkpoint", 1)[1]["route"].size
    resumed = run(iterations=kept + 1000, seed=None, checkpoint=path)
    np.testing.assert_array_equal(resumed.scores, run(iterations=kept + 1000, seed=7).scores)

    edited, before = exchange("b", "co2"), path.read_bytes()
    edited["scale"] = 0.31
    edited.save()
    with pytest.raises(bwu.InputError, match="differs in its inputs"):
        run(seed=7, checkpoint=path)
    assert path.read_bytes() == before


def test_ctrl_c_keeps_the_finished_draws():
    class Impatient(bwu.Hook):
        merged = 0

        def merge(self, part):
            self.merged += 1
            if self.merged == 3:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with pytest.warns(bwu.DataWarning, match="interrupted"):
        result = run(iterations=50_000_000, hooks=[Impatient()])
    assert result.interrupted and 0 < len(result.scores) < 1_000_000
    np.testing.assert_array_equal(result.scores, run(iterations=len(result.scores)).scores)
    assert result.contributions()["mean"].sum() == pytest.approx(result.scores.mean())


def test_a_full_disk_loses_nothing(tmp_path):
    resource, path = pytest.importorskip("resource"), tmp_path / "r.bwu"
    result, small = run(iterations=50_000), run(iterations=10)
    small.save(path)
    before, usual = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    result.to_html(tmp_path / "report.html")
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, usual[1]))
    try:
        for write_to in (result.save, result.to_excel):
            with pytest.raises(OSError, match="too large"):
                write_to(path)
        with pytest.warns(bwu.DataWarning, match="checkpoint.*not updated"):
            again = run(iterations=50_000, checkpoint=tmp_path / "c.bwu")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert path.read_bytes() == before and (again.scores == result.scores).all()
    assert {one.name for one in tmp_path.iterdir()} == {"r.bwu", "report.html", "c.bwu"}


def test_a_project_that_is_open_read_only(bd, monkeypatch):
    expected = run(iterations=100).scores
    monkeypatch.setattr(bd.projects, "read_only", True)
    np.testing.assert_array_equal(run(iterations=100).scores, expected)
    with pytest.raises(bwu.InputError, match="read-only"):
        bwu.add_factor(exchange("b", "co2"), bwu.Factor("f", sigma=0.1))


def test_two_runs_at_once_in_one_project(bd, tmp_path):
    script = (
        "import sys, numpy, bw2data; bw2data.projects.set_current(sys.argv[1])\n"
        "from tests.helpers import run\n"
        "numpy.save(sys.argv[2], run(iterations=500_000).scores)"
    )
    paths = [tmp_path / f"{name}.npy" for name in "ab"]
    command = [sys.executable, "-c", script, bd.projects.current]
    runs = [subprocess.Popen([*command, path], cwd=ROOT) for path in paths]
    assert [one.wait() for one in runs] == [0, 0]
    for path in paths:
        np.testing.assert_array_equal(np.load(path), run(iterations=500_000).scores)
