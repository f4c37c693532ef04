"""How much memory this process can still take, in its machine or container and under its limits."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROC, CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")

_STRIDE = 32 << 20  # bytes that may be claimed between two looks at what is free
_RESERVE = 96 << 20  # for all that is not claimed
# The files of a control group's limit and use, and the part of that use that can be taken back.
_VERSION_1 = "memory.limit_in_bytes", "memory.usage_in_bytes", r"total_(?:in)?active_file"
_VERSION_2 = "memory.max", "memory.current", r"(?:in)?active_file"

_unchecked = 0


def free(*, advised: bool = False) -> float:
    """The bytes that can still be used without swapping or being stopped; inf if that is unknown.

    Args:
        advised: Also keep to `ulimit -m`, which Linux does not enforce.
    """
    return min([*_of_machine(), *_of_containers(), *_of_limits(advised)], default=math.inf)


def claim(size: int) -> None:
    """Raise MemoryError unless so many more bytes can be used. It is cheap for small sizes.

    A system may grant memory that it lacks, and then kill the process that writes to it.
    """
    global _unchecked
    _unchecked += size
    if _unchecked >= _STRIDE:
        _unchecked = 0
        if size + _RESERVE > free():
            raise MemoryError


def _of_machine() -> Iterator[float]:
    if available := _total(PROC / "meminfo", "MemAvailable"):
        yield 1024 * available
    elif sys.platform != "win32":
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2


def _of_containers() -> Iterator[int]:
    for controller, group in re.findall(r"^\d+:(|memory):/(.*)", _text(PROC / "self/cgroup"), re.M):
        limit, used, cached = _VERSION_1 if controller else _VERSION_2
        for level in Path(group), *Path(group).parents:
            folder = CGROUPS / controller / level
            if (most := _text(folder / limit).strip()).isdecimal():
                taken = int(_text(folder / used) or 0) - _total(folder / "memory.stat", cached)
                yield int(most) - taken


def _of_limits(advised: bool) -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        uses = {resource.RLIMIT_AS: "VmSize", resource.RLIMIT_DATA: "VmData"}
        for limit, use in (uses | {resource.RLIMIT_RSS: "VmRSS"} if advised else uses).items():
            if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                yield most - 1024 * _total(PROC / "self/status", use)


def _total(path: Path, names: str) -> int:
    """The sum of the numbers on those lines of a file that start with some names."""
    return sum(map(int, re.findall(rf"^{names}:?\s+(\d+)", _text(path), re.M)))


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text("ascii", "replace")
    return ""
