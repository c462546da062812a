"""Time and memory of one job. Import this before NumPy: it sets BLAS to one thread, unless told otherwise."""

import os
import time
import tracemalloc

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def seconds(job, *arguments, repeats=1):
    """Return the least processor time of `repeats` runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = job(*arguments)
        times.append(time.process_time() - start)
    return min(times), result


def peak_memory(job, *arguments):
    """Return the most bytes that the job held at once in Python objects and arrays."""
    tracemalloc.start()
    job(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
