"""A container's limit on CPU time, from Linux's control groups."""

import math
from contextlib import suppress
from pathlib import Path


def quota_cores(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int | None:
    """The tightest limit of this process's group and those above it, rounded up to whole cores."""
    groups, limits = {Path()}, []
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups |= {own, *own.parents}
    for group in groups:
        old = root / "cpu" / group
        for files in (
            [root / group / "cpu.max"],
            [old / "cpu.cfs_quota_us", old / "cpu.cfs_period_us"],
        ):
            with suppress(OSError, ValueError, ZeroDivisionError):  # no limit is "max", or -1
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                limits += [math.ceil(quota / period)] * (quota > 0)
    return min(limits, default=None)
