"""The machine's memory, and giving back what is no longer used."""

import ctypes
import os
import sys


def machine_bytes() -> int:
    if sys.platform == "linux":  # sooner told than psutil is imported
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    import psutil

    return psutil.virtual_memory().total


def return_freed_memory() -> None:
    """Give freed memory to the system. glibc keeps what a thread has freed for that thread alone."""
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        if hasattr(libc, "malloc_trim"):  # musl has none
            libc.malloc_trim(0)
