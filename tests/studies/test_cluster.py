"""A real Dask scheduler and two worker processes, all started here on loopback."""

import importlib
import os
import pickle
import socket
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest

from rstgam import InputError
from rstgam.studies import cluster, compare, fingerprint, horseshoe, run_tasks

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

SIMULATE = partial(horseshoe.simulate, locations=200, outliers=5)
METHODS = {"RST-GAM": partial(horseshoe.fit, roughness=1, sparsity=4)}


@pytest.fixture(scope="module")
def local_rows():
    return compare({"small": SIMULATE}, METHODS, 8)


@pytest.fixture
def scheduler():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **options) as empty:
        yield empty.scheduler_address


def start_worker(scheduler, folder):
    command = [sys.executable, "-m", "dask", "worker", scheduler, "--nthreads=1", "--no-nanny"]
    command += ["--host=127.0.0.1", "--no-dashboard", f"--local-directory={folder}"]
    return subprocess.Popen(command)


@pytest.fixture
def workers(scheduler, tmp_path):
    processes = [start_worker(scheduler, tmp_path) for _ in range(2)]
    try:
        with distributed.Client(scheduler, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_table_even_if_a_worker_dies(
    scheduler, workers, local_rows, tmp_path
):
    simulate, victim = SIMULATE, workers[0].pid
    rows = compare({"small": simulate}, METHODS, 8, scheduler=scheduler)
    pd.testing.assert_frame_equal(rows, local_rows, check_exact=True)

    def fatal(seed):
        """The first worker finishes one replicate and dies in its second."""
        if os.getpid() == victim:
            if (tmp_path / "began").exists():
                os.kill(victim, 9)
            (tmp_path / "began").touch()
        return simulate(seed)

    rows = compare({"small": fatal}, METHODS, 8, scheduler=scheduler)
    assert workers[0].wait(timeout=30) != 0
    pd.testing.assert_frame_equal(rows, local_rows, check_exact=True)


def test_workers_with_other_code_or_libraries_are_refused(scheduler, workers, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "PACKAGE_DIGEST", "edited")
        with pytest.raises(InputError, match=r"another version .*rstgam's code \w+, not edited"):
            run_tasks(dict, [{}], scheduler=scheduler)

    def downgrade():
        fingerprint.versions()["numpy"] = "1.0"

    refusal = rf"another version of our software \(numpy 1\.0, not {np.__version__}\)"
    with pytest.raises(InputError, match=refusal):  # as if it had joined during the run
        run_tasks(downgrade, [{}], scheduler=scheduler)
    with pytest.raises(InputError, match=refusal), cluster.connect(scheduler):
        pass


def test_a_cluster_runs_the_users_module_as_it_is_held_or_refuses(
    scheduler, workers, tmp_path, monkeypatch
):
    def imports_it(folder):
        sys.path.append(folder)
        return importlib.import_module("held").SETTING

    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "held.py").write_text("SETTING = 1\ndef work(): return SETTING\n")
    held = importlib.import_module("held")
    held.SETTING = 2
    assert run_tasks(held.work, [{}], scheduler=scheduler) == [2]
    with pytest.raises(InputError, match="another version of your module held"):
        run_tasks(imports_it, [{"folder": str(tmp_path)}], scheduler=scheduler)
    del sys.modules["held"]


def test_losing_the_last_worker_is_an_error_and_keeps_finished_work(
    scheduler, workers, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(cluster, "GRACE_SECONDS", 1)
    cache, tasks, here = tmp_path / "cache", [{"number": n} for n in range(6)], os.getpid()

    def fatal(number):
        """Each worker finishes one task, and dies in its next once that has been saved."""
        began = tmp_path / f"began-{os.getpid()}"
        if began.exists() and os.getpid() != here:
            for _ in range(600):
                if any(cache.rglob("[!.]*.pickle")):
                    break
                time.sleep(0.1)
            os.kill(os.getpid(), 9)
        began.touch()
        return os.getpid()

    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with impatient, pytest.raises(InputError, match="has lost its workers"):
        run_tasks(fatal, tasks, scheduler=scheduler, cache=cache)
    assert "The last Dask worker has gone" in capsys.readouterr().err
    saved = {pickle.loads(file.read_bytes()) for file in cache.rglob("*.pickle")}
    assert saved and saved <= {worker.pid for worker in workers}


def test_a_scheduler_or_a_worker_without_rstgam_is_named(tmp_path):
    def hide():
        sys.modules.update(
            dict.fromkeys(name for name in [*sys.modules, "rstgam"] if "rstgam" in name)
        )

    file = tmp_path / "scheduler.json"
    command = [sys.executable, "-m", "dask", "scheduler", "--host=127.0.0.1", "--port=0"]
    command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}"]
    processes = [subprocess.Popen(command)]
    try:
        with distributed.Client(scheduler_file=file, set_as_default=False, timeout=120) as client:
            address = client.scheduler.address
            processes.append(start_worker(address, tmp_path))
            client.wait_for_workers(1, timeout=120)
            for machine, run in [("worker", client.run), ("scheduler", client.run_on_scheduler)]:
                run(hide)
                with pytest.raises(InputError, match=f"The Dask {machine} .* cannot load rstgam"):
                    run_tasks(dict, [{}], scheduler=address)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_scheduler_without_workers_is_refused(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2)
    with pytest.raises(InputError, match="has no workers"):
        run_tasks(dict, [{}], scheduler=scheduler)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and never listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            run_tasks(dict, [{}], scheduler=address)
