"""What the benchmarks share."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

DERPP = [sys.executable, "-P", "-m", "derpp"]  # -P lets PYTHONPATH choose another version


def best_seconds(jobs: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Each job's best time. The jobs take turns, so that a busy spell slows them all alike."""
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def in_turns(
    jobs: Mapping[str, Callable[[list[str]], object]], sentences: list[list[str]]
) -> tuple[dict[str, float], dict[str, list]]:
    """Each job's time and answers. They take 50 sentences in turn, so a busy spell slows all alike."""
    seconds, answers = dict.fromkeys(jobs, 0.0), {name: [] for name in jobs}
    for job in jobs.values():
        job(sentences[0][-1:])
    for at in range(0, len(sentences), 50):
        for name, job in jobs.items():
            start = time.perf_counter()
            answers[name] += map(job, sentences[at : at + 50])
            seconds[name] += time.perf_counter() - start
    return seconds, answers


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak


def run(*arguments: object, **environment: str) -> Cost:
    """Run a derpp command in a new process, and throw its output away."""
    start, command = time.perf_counter(), [*DERPP, *map(str, arguments)]
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - start, usage.ru_maxrss * unit / 1e6)


def read_tokens(path: Path) -> list[list[str]]:
    return [line.split() for line in path.read_text("utf-8").splitlines() if line.strip()]
