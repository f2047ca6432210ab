"""What a benchmark returns, and the measuring that benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Table:
    """Measured figures with the method that gave them."""

    title: str
    method: str
    header: list[str]
    rows: list[list[str]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join("| " + " | ".join(line) + " |" for line in lines)
        return f"## {self.title}\n\n{self.method}\n\n{body}\n"


class NeedsData(Exception):
    """The benchmark cannot run without the reference data."""


def data_folder() -> Path:
    folder = os.environ.get("UNDULA_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        raise NeedsData("needs the reference data: set UNDULA_TEST_DATA")
    return Path(folder)


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def best_seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


# A child inherits its parent's peak memory, so the measured process is started by a small one.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024)
sys.exit(status != 0)
"""


def run_python(*arguments: object) -> tuple[float, float]:
    """Wall seconds and peak megabytes of a fresh `python ARGUMENTS`, its output discarded."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{arguments} failed:\n{done.stderr}")
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes
