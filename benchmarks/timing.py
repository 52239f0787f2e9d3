"""Timing, memory and the verdict on a target."""

import os
import platform
import statistics
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil


def describe_machine():
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{os.cpu_count()} cores ({platform.machine()}), {memory:.0f} GiB, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )


def timed(action):
    """The seconds that it takes, and what it gives."""
    started = time.perf_counter()
    result = action()
    return time.perf_counter() - started, result


def medians(repeats, **actions):
    """The actions take turns, so that a slow spell of the machine falls on all of them."""
    rounds = [{name: timed(action)[0] for name, action in actions.items()} for _ in range(repeats)]
    return {name: statistics.median(times[name] for times in rounds) for name in actions}


def heading():
    print("| Work | Ours | Beside | Ratio | Target | Met |\n| --- | --- | --- | --- | --- | --- |")


def faster(work, ours, peer, theirs, least=None):
    _row(
        work,
        ours,
        peer,
        theirs,
        f"{theirs / ours:.1f}× faster",
        least and f"≥ {least}×",
        least and theirs / ours >= least,
    )


def within(work, ours, peer, theirs, most):
    ratio = ours / theirs
    _row(
        work, ours, peer, theirs, f"{ratio:.2f} of it", most and f"≤ {most}", most and ratio <= most
    )


def _row(work, ours, peer, theirs, ratio, target, met):
    verdict = "" if target is None else "yes" if met else "MISSED"
    cells = [work, f"{ours:.3g} s", f"{peer}, {theirs:.3g} s", ratio, target or "", verdict]
    print(
        "|",
        " | ".join(cells),
        "|",
        flush=True,
    )


@contextmanager
def watching_memory():
    """In MB: the peak of the largest `pricing` process started from here, and of all together."""
    peaks, stopped = {"process": 0.0, "together": 0.0}, threading.Event()

    def watch():
        while not stopped.wait(0.05):
            together = 0
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    if "postgres" not in child.name() and "redis" not in child.name():
                        memory = child.memory_full_info()
                        peaks["process"] = max(peaks["process"], memory.rss / 1e6)
                        together += getattr(memory, "pss", memory.rss) / 1e6
            peaks["together"] = max(peaks["together"], together)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peaks
    finally:
        stopped.set()


def plain_bootstrap(amounts, replicates=10_000):
    """The loop that a script would have."""
    random, size = np.random.default_rng(0), len(amounts)
    return np.array([amounts[random.integers(0, size, size)].sum() for _ in range(replicates)])
