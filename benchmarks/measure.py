"""Time and memory of one job. Import this before NumPy: it sets BLAS to one thread, unless told otherwise."""

import os
import time
import tracemalloc

THREADS = int(os.environ.setdefault("OPENBLAS_NUM_THREADS", "1"))

# Processor time is the steadier, but it adds up the threads, and even counts their waiting.
clock = time.process_time if THREADS == 1 else time.perf_counter


def seconds(job, *arguments, repeats=1):
    """Return the least time of `repeats` runs, and the result."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = job(*arguments)
        times.append(clock() - start)
    return min(times), result


def side_by_side(jobs, rounds, repeats=1):
    """Return the least time and the result of each job. They take turns, so a busy spell slows all alike."""
    runs = [[seconds(job, repeats=repeats) for job in jobs] for _ in range(rounds)]
    return [min(each, key=lambda run: run[0]) for each in zip(*runs, strict=True)]


def peak_memory(job, *arguments):
    """Return the most bytes that the job held at once in Python objects and arrays."""
    tracemalloc.start()
    job(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
