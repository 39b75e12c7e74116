"""`rc-core moments` on large CSV files, beside `numpy.loadtxt`. Each runs in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import duration, generator, print_table


def cost(*words):
    """The least seconds of three runs, and the peak memory."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        times.append(time.perf_counter() - start)
    return duration(min(times)), f"{usage.ru_maxrss / 1000:.0f} MB"


def write(path, rows, columns):
    rng = generator("reading")
    x, a, b = rng.normal(size=(3, min(rows, 100_000)))
    table = np.column_stack([x, a + b * x, rng.integers(9, size=(len(x), columns - 2))])
    text = "".join(",".join(map(repr, row)) + "\n" for row in table.tolist())
    with path.open("w") as file:
        file.write(",".join(["x", "y", *(f"c{j}" for j in range(columns - 2))]) + "\n")
        file.writelines([text] * (rows // len(x)))


if __name__ == "__main__":
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for rows, columns in ((2_000_000, 2), (10_000_000, 2), (100, 20_000)):
            write(path := Path(folder, "table.csv"), rows, columns)
            ours = cost("-m", "rc_core", "moments", path, "--x", "x", "--y", "y")
            peer = cost(
                "-c", f"import numpy; numpy.loadtxt({str(path)!r}, delimiter=',', skiprows=1)"
            )
            found.append([f"{rows:,} × {columns:,}", *ours, peer[0]])
    print_table(["Rows × columns", "Time", "Peak memory", "`numpy.loadtxt`"], found)
