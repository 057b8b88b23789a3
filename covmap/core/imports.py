"""Importing a library without the optional ones that it would bring in."""

import sys
import threading
from importlib import import_module
from typing import Any

_LEFT_OUT: set[str] = set()


def leave_out(*names: str) -> None:
    """A library remembers what it did not find, so only the owner of a process may ask for this."""
    _LEFT_OUT.update(names)


class _Refusal:
    """A finder that other threads pass by."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def find_spec(self, name: str, *_: Any) -> None:
        if name in _LEFT_OUT and threading.get_ident() == self._thread:
            raise ModuleNotFoundError(name)


def import_lean(name: str) -> None:
    # New lists, since another thread may be going through the old one.
    sys.meta_path = [refusal := _Refusal(), *sys.meta_path]
    try:
        import_module(name)
    finally:
        sys.meta_path = [finder for finder in sys.meta_path if finder is not refusal]
