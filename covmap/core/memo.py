"""Remembering results while several threads work."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class Memo:
    """A cache bounded in bytes, which drops the least recently used value first.

    Two threads that want one key compute it once.
    """

    def __init__(self, budget_bytes: int) -> None:
        self._budget_bytes = budget_bytes
        self._held_bytes = 0
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._computing: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The value under `key`. Values need an `nbytes`, and callers must not change them."""
        with self._lock:
            turn = self._computing.setdefault(key, threading.Lock())
        with turn:
            with self._lock:
                if key in self._values:
                    self._values.move_to_end(key)
                    return self._values[key]
            value: Any = compute()
            with self._lock:
                if key not in self._values:
                    self._values[key] = value
                    self._held_bytes += value.nbytes
                while self._held_bytes > self._budget_bytes and len(self._values) > 1:
                    oldest, dropped = self._values.popitem(last=False)
                    self._held_bytes -= dropped.nbytes
                    self._computing.pop(oldest, None)
            return value

    def peek(self, key: Hashable) -> Any:
        """The value if it is at hand, else None."""
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
            self._computing.clear()
            self._held_bytes = 0


class lazy(Generic[Value]):
    """`functools.cached_property` without its lock, which up to Python 3.11 is shared by all
    instances, so that threads working on different ones would wait for each other."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value
