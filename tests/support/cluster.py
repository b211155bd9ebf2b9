"""A real Dask scheduler and worker processes, on loopback."""

import json
import subprocess
import sys
import time

from distributed import Client

# Loaded by a worker: notes each task as it starts, and then perhaps kills the worker or the scheduler.
SPY = """
import psutil
from distributed import WorkerPlugin

class Spy(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        if finish == "executing":
            with open({log!r}, "a") as file:
                print(key.partition("-")[0], file=file)
            {then}

async def dask_setup(worker):
    await worker.plugin_add(Spy())
"""


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.workers = folder, stack, 0
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def _start(self, program, *options):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", program, *local, *options]
        process = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def add_worker(self, name, then="pass"):
        spy = self.folder / f"{name}.py"
        spy.write_text(SPY.format(log=str(self.folder / f"{name}.log"), then=then))
        self.workers += 1
        return self._start("worker", self.address, "--no-nanny", "--nthreads", "1", "--preload", spy)

    def wait(self):
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(self.workers, timeout=120)

    def tasks_of(self, name):
        return set((self.folder / f"{name}.log").read_text().split())
