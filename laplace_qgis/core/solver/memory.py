"""How much memory a job may count on."""

from __future__ import annotations

import ctypes
import os
import re
import sys
from pathlib import Path


def _text(path: str) -> str:
    try:
        return Path(path).read_text(encoding="ascii")
    except OSError:
        return ""


def available_bytes() -> int:
    if sys.platform == "win32":
        status = (ctypes.c_ulonglong * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    free = re.search(r"MemAvailable:\s*(\d+) kB", _text("/proc/meminfo"))
    machine = int(free[1]) * 1024 if free else os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    container = _text("/sys/fs/cgroup/memory.max").strip()
    return min(machine, int(container)) if container.isdigit() else machine
