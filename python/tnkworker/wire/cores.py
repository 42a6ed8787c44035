"""How many cores this process can keep busy. Polling pays only where the other side has one of its own."""

import os
import sys


def usable() -> float:
    if sys.platform != "linux":
        return os.cpu_count() or 1
    return min(len(os.sched_getaffinity(0)), quota(""))


def quota(root: str) -> float:
    """The least CPU quota, in cores, of this process's control groups and those above them."""
    least = float("inf")
    for entry in _words(root + "/proc/self/cgroup"):
        controllers, _, path = entry.partition(":")[2].partition(":")
        while not controllers or "cpu" in controllers.split(","):
            folder = f"{root}/sys/fs/cgroup/{controllers}{path}/cpu."
            share = [word for name in ("max", "cfs_quota_us", "cfs_period_us") for word in _words(folder + name)]
            if len(share) == 2 and all(map(str.isdecimal, share)) and int(share[1]):
                least = min(least, int(share[0]) / int(share[1]))
            if not path:
                break
            path = path.rpartition("/")[0]
    return least


def _words(path: str) -> list[str]:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read()).split()
    except OSError:
        return []
