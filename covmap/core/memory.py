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
    """glibc keeps what each thread has freed for that thread alone."""
    if sys.platform == "linux":
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
