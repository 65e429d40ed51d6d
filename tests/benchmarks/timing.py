"""Timing, and one row of the benchmark's table."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Row:
    """A measured `value`, and the `least` or the `most` that it should be."""

    measure: str
    basis: str
    value: float
    least: float | None = None
    most: float | None = None
    unit: str = "×"

    def __str__(self):
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        goal = ""
        if self.least is not None:
            goal = f"≥ {self.least:,g}: {'met' if self.value >= self.least else 'MISSED'}"
        elif self.most is not None:
            goal = f"≤ {self.most:,g}: {'met' if self.value <= self.most else 'MISSED'}"
        return f"| {self.measure} | {self.basis} | {value}{self.unit} | {goal} |"


def timed(function, repeats=1):
    """The shortest time of so many calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_bytes: int
    output: str


def process(*command):
    """Run a command in an empty folder. Its peak memory is sampled every 10 ms."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        # As after an install, the modules are compiled only once.
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        start, peak = time.perf_counter(), 0
        child = subprocess.Popen(
            [str(part) for part in command],
            cwd=folder,
            stdout=output,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        watched = psutil.Process(child.pid)
        while child.poll() is None:
            try:
                peak = max(peak, watched.memory_info().rss)
                child.wait(0.01)
            except (psutil.Error, subprocess.TimeoutExpired):
                pass
        seconds = time.perf_counter() - start
        assert child.returncode == 0, f"{command} ended with status {child.returncode}"
        output.seek(0)
        return Finished(seconds, peak, output.read().decode())
