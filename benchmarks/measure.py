"""Timing, peak memory and Markdown tables."""

import gc
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of a few runs, in seconds."""
    times = []
    for _ in range(repeats):
        gc.collect()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_new_process(program: str) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output of a Python program, start-up included. Linux only."""
    peak = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    start = time.perf_counter()
    output = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", f"{program}\n{peak}"],
        text=True,
        cwd=Path(__file__).parent.parent,
    )
    *lines, kilobytes = output.splitlines()
    return time.perf_counter() - start, int(kilobytes) / 1000, "\n".join(lines)


def duration(seconds: float) -> str:
    """Three digits and a unit."""
    if seconds >= 999.5:
        return f"{seconds / 3600:.2g} h"
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
