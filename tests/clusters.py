"""A Dask cluster on this machine, whose processes share no folder with the tests."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def dask_cluster(folder, workers, workers_path="", threads=1):
    """Yields the scheduler's address and the workers' processes. Only the workers can import from `workers_path`."""
    distributed = pytest.importorskip("distributed")
    processes, address_file = [], folder / "scheduler.json"

    def dask(*words, path=""):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        home = folder / f"machine-{len(processes)}"
        home.mkdir()
        paths = os.pathsep.join(filter(None, [str(path), os.environ.get("PYTHONPATH")]))  # ours may hold SafeBid
        environment = os.environ | {"HOME": str(home), "PYTHONPATH": paths, "PYTHONDONTWRITEBYTECODE": "1"}
        line = [sys.executable, "-m", "dask", *words, *local]
        processes.append(subprocess.Popen(line, cwd=home, stderr=subprocess.DEVNULL, env=environment))

    try:
        dask("scheduler", "--port", "0", "--scheduler-file", str(address_file))
        wait_for(lambda: address_file.exists() and address_file.read_text().rstrip().endswith("}"))
        address = json.loads(address_file.read_text())["address"]
        for _ in range(workers):
            dask("worker", address, "--nthreads", str(threads), "--no-nanny", path=workers_path)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
