"""Running one Processing job in a fresh QGIS, with its time, memory and response to Cancel."""

from __future__ import annotations

import multiprocessing
import re
import statistics
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tools import qgis_session


@dataclass
class Job:
    """An algorithm with its parameters; `outputs` maps parameters to file names."""

    algorithm: str
    parameters: dict[str, Any]
    outputs: dict[str, str]

    def run(self, folder: Path, feedback: Any = None) -> dict[str, Any]:
        folder.mkdir(exist_ok=True)
        files = {name: folder / file for name, file in self.outputs.items()}
        return qgis_session.run(self.algorithm, feedback, **self.parameters, **files)


@dataclass
class Timing:
    """`megabytes` is the peak of resident memory above that of the started QGIS."""

    runs: list[float] = field(default_factory=list)
    megabytes: float = 0
    method: str = ""
    longest_wait: float = 0
    """The longest stretch of a run in which the Cancel button was not looked at."""
    cancel_delays: list[float] = field(default_factory=list)
    leftovers: int = 0

    @property
    def seconds(self) -> float:
        return statistics.median(self.runs)


class _Watched(qgis_session.Recorder):
    def __init__(self) -> None:
        super().__init__()
        self.longest_wait, self.cancelled_at, self._last = 0.0, 0.0, time.perf_counter()

    def isCanceled(self) -> bool:
        now = time.perf_counter()
        self.longest_wait, self._last = max(self.longest_wait, now - self._last), now
        return bool(super().isCanceled())

    def press_cancel(self) -> None:
        self.cancelled_at = time.perf_counter()
        self.cancel()


def measure(job: Job, folder: Path, repeats: int = 1, cancel_at: Sequence[float] = ()) -> Timing:
    """Time the job, then cancel it at each of these shares of its time. Files go to `folder`."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_here, job, folder, repeats, cancel_at).result()


def _measure_here(job: Job, folder: Path, repeats: int, cancel_at: Sequence[float]) -> Timing:
    qgis_session.start()
    timing, resting = Timing(), _megabytes("VmRSS")
    for _ in range(repeats):
        feedback, start = _Watched(), time.perf_counter()
        timing.method = job.run(folder, feedback).get("METHOD", "")
        timing.runs.append(time.perf_counter() - start)
        feedback.isCanceled()
        timing.longest_wait = max(timing.longest_wait, feedback.longest_wait)
    timing.megabytes = _megabytes("VmHWM") - resting
    for index, share in enumerate(cancel_at):
        feedback, scratch = _Watched(), folder / f"cancelled{index}"
        button = threading.Timer(share * min(timing.runs), feedback.press_cancel)
        button.start()
        finished = bool(job.run(scratch, feedback))
        button.cancel()
        if not finished:
            timing.cancel_delays.append(time.perf_counter() - feedback.cancelled_at)
            timing.leftovers += len(list(scratch.iterdir()))
    return timing


def _megabytes(name: str) -> float:
    """A figure of this process's memory, as Linux reports it."""
    return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
