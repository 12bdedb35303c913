"""Real Dask schedulers and workers, each a process on loopback with a port of its own."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from functools import cached_property

import psutil
import pytest

from tests.support import ROOT, wait_for

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


class Node:
    """A scheduler or a worker, with a folder and a cache that the driver never sees."""

    def __init__(self, folder, program, *args, **variables):
        self.folder = folder
        env = {name: value for name, value in os.environ.items() if name != "KEYMAERAX_JAR"}
        env |= {"KYX_CACHE_DIR": str(folder), "KYX_OFFLINE": "1", "PYTHONPATH": str(ROOT)}
        env |= {"DASK_TEMPORARY_DIRECTORY": str(folder), "JAVA_HOME": str(folder / "jdk")}
        env |= {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
        command = [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, *args]
        self.process = psutil.Popen(
            command, cwd=folder, env=env | variables, stderr=subprocess.DEVNULL
        )

    def z3_seconds(self):
        """Returns the CPU time of each Z3 below this process."""
        seconds = {}
        for child in self.process.children(recursive=True):
            with suppress(psutil.Error):
                if child.name() == "z3":
                    seconds[child.pid] = child.cpu_times().user
        return seconds

    def wait_for_a_proof(self):
        before = self.z3_seconds()
        wait_for(lambda: any(t > before.get(z3, 0) + 0.2 for z3, t in self.z3_seconds().items()))

    @contextmanager
    def frozen(self):
        self.process.suspend()
        try:
            yield
        finally:
            self.process.resume()

    def kill(self):
        with suppress(psutil.NoSuchProcess):
            self.process.kill()
        self.process.wait()


class Cluster:
    """A scheduler, and the workers that have been added to it."""

    def __init__(self, folders, tables, *flags, **variables):
        self._folders, self._tables = folders, tables
        folder = folders.mktemp("scheduler")
        flags = "--port=0", f"--scheduler-file={folder / 'address.json'}", *flags
        self.scheduler = Node(folder, "dask_scheduler", *flags, **variables)
        self.workers = []

    @property
    def address(self):
        def written():
            with suppress(OSError, ValueError):
                return json.loads((self.scheduler.folder / "address.json").read_text())["address"]

        return wait_for(written)

    @cached_property
    def _client(self):
        return distributed.Client(self.address, set_as_default=False, timeout=120)

    def add_worker(self, **variables):
        """Starts a worker, and returns it once it has joined."""
        folder = self._folders.mktemp("worker")
        shutil.copytree(self._tables, folder, dirs_exist_ok=True)
        flags = self.address, "--nthreads=1", "--no-nanny"
        before = set(self._client.nthreads())
        self.workers.append(worker := Node(folder, "dask_worker", *flags, **variables))
        (worker.address,) = wait_for(lambda: set(self._client.nthreads()) - before)
        return worker

    @contextmanager
    def extra_worker(self, **variables):
        worker = self.add_worker(**variables)
        try:
            yield worker
        finally:
            worker.kill()
            wait_for(lambda: worker.address not in self._client.nthreads())

    def is_idle(self):
        """Says whether no worker has a task, not even a cancelled one."""
        tasks = self._client.run(lambda dask_worker: len(dask_worker.state.tasks))
        return not any(tasks.values())

    def leave(self):
        """Closes the tests' own connection, which must not outlive the scheduler."""
        if client := vars(self).pop("_client", None):
            client.close()

    def close(self):
        self.leave()
        for node in (*self.workers, self.scheduler):
            node.kill()
