"""Errors that users see, and a collector that reports many faults at once."""

import difflib
import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

MAX_FAULTS_SHOWN = 200
_WINDOWS_IN_USE = (32, 33, 1224)  # shared, locked or mapped by another process
_WINDOWS_DENIED = 5  # also for replacing a file that is open


class CovmapError(Exception):
    """A failure with a message fit for the user."""


class InputError(CovmapError):
    """Bad input. `faults` holds one message each, naming the file, the place and the cure."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        lines = [f"{len(self.faults)} faults in the input:"]
        lines += [f"  {fault}" for fault in self.faults[:MAX_FAULTS_SHOWN]]
        if len(self.faults) > MAX_FAULTS_SHOWN:
            lines.append(f"  and {len(self.faults) - MAX_FAULTS_SHOWN} more")
        return "\n".join(lines)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C after some results were replaced. The message names them."""


class Findings:
    """Faults and warnings gathered while reading, so that one attempt reports them all."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.notes: list[str] = []  # what was taken as what
        self.cures: dict[str, str] = {}  # by field: where it may be, should it be missing
        self._warnings: list[str] = []
        self._subjects: dict[str, list[str]] = {}

    def fault(self, message: str) -> None:
        self.faults.append(message)

    def warn(self, message: str) -> None:
        self._warnings.append(message)

    def warn_all(self, messages: Iterable[str]) -> None:
        self._warnings += messages

    def warn_about(self, station_id: str, message: str) -> None:
        """Warn of a station. One warning serves all the stations that draw the same message."""
        self._subjects.setdefault(message, []).append(station_id)

    def take_station_warnings(self) -> dict[str, list[str]]:
        """Remove the warnings about single stations, and return them by id."""
        by_station: dict[str, list[str]] = {}
        for message, ids in self._subjects.items():
            for station_id in ids:
                by_station.setdefault(station_id, []).append(message)
        self._subjects = {}
        return by_station

    @property
    def warnings(self) -> list[str]:
        grouped = [
            f"{'station' if len(ids) == 1 else 'stations'} {some(ids)}: {message}"
            for message, ids in self._subjects.items()
        ]
        return list(dict.fromkeys(self._warnings + grouped))

    @contextmanager
    def collecting(self, place: str = "") -> Iterator[None]:
        """Record an InputError raised inside, and carry on."""
        try:
            yield
        except InputError as error:
            self.faults.extend(f"{place}: {fault}" if place else fault for fault in error.faults)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))


def some(names: Iterable[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def quoted(value: object, most: int = 60) -> str:
    text = str(value)
    return repr(text if len(text) <= most else text[:most] + "…")


def nearest(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower_case = {option.lower(): option for option in valid}
    found = difflib.get_close_matches(name.lower()[:100], by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[found[0]] if found else None


def suggestion(name: str, valid: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest valid one, or else the choices."""
    valid = list(valid)
    match = nearest(name, valid, cutoff=0.7)  # any lower, and "rural" suggests "urban"
    return f"did you mean {match!r}?" if match else f"choose from {some(valid, 40)}"


def unreadable(path: object, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be read: {(error.strerror or str(error)).lower()}; check its permissions, "
        "and that no other program holds it"
    )


def held_open(path: object) -> CovmapError:
    return CovmapError(
        f"cannot replace {path}: another program has it open, or permission is denied; close it "
        "there and run again, or write elsewhere"
    )


@contextmanager
def writing(place: object) -> Iterator[None]:
    """Turn a failure to write into a message that names the place and the cure."""
    try:
        yield
    except OSError as error:
        code = getattr(error, "winerror", None)
        if code in _WINDOWS_IN_USE or (code == _WINDOWS_DENIED and error.filename2):
            raise held_open(error.filename2 or error.filename or place) from error
        cures = {
            errno.ENOSPC: "the disk is full; free some space or write elsewhere",
            errno.EDQUOT: "the disk quota is used up; free some space or write elsewhere",
            errno.EACCES: "permission denied; choose a folder that you can write to",
            errno.EPERM: "permission denied; choose a folder that you can write to",
            errno.EROFS: "the disk is read-only; choose a folder that you can write to",
        }
        otherwise = f"{error.strerror or error}; check that the disk has room and the path is right"
        cause = cures.get(error.errno or 0, otherwise)
        raise CovmapError(f"cannot write {place}: {cause}") from error


def describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; reduce radius_km or --workers, or raise grid.resolution_m"
    if isinstance(error, CovmapError):
        return str(error)
    return f"unexpected {type(error).__name__}: {error}"
