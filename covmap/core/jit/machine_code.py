"""A compiled kernel: keeping it on disk, loading it, and calling it.

A damaged or unwritable cache costs a compilation, never the run.
"""

import ctypes
import importlib.util
import json
import os
import struct
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib
from llvmlite import binding as llvm

from covmap.core.errors import CovmapError
from covmap.core.files import digest, fingerprint, replacing, source_digest, user_cache_dir

_CONTIGUOUS, _FORTRAN, _WRITABLE = 0x1, 0x2, 0x400  # in numpy's flags
_LIKE_PYTHONS = {np.float64: float, np.int64: int, np.bool_: bool}
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)
_RESULT = ctypes.c_byte * 8


class MachineCode(NamedTuple):
    symbol: str  # of the entry
    slots: str  # letters for `struct`, of the flattened values
    result: str  # likewise; empty for none
    kernel_object: bytes
    entry_object: bytes


def _flatten(arguments: Iterable[Any], kinds: list[Any], values: list[Any]) -> None:
    for each in arguments:
        kind = type(each)
        if isinstance(each, np.ndarray):
            flags = each.flags.num
            layout = flags & _CONTIGUOUS or flags & _FORTRAN
            kinds += kind, each.dtype, each.ndim, layout, flags & _WRITABLE
            values.append(id(each))
        elif isinstance(each, tuple):
            kinds += kind, len(each)
            _flatten(each, kinds, values)
        else:
            kinds.append(_LIKE_PYTHONS.get(kind, kind))
            values += [each] * (each is not None)


def flattened(arguments: Iterable[Any]) -> tuple[Hashable, list[Any]]:
    """All that decides which version of a kernel they need, and the values that it is passed.

    Those hold the addresses of arrays, so the arguments must outlive them.
    """
    _flatten(arguments, kinds := list[Any](), values := list[Any]())
    return tuple(kinds), values


@cache
def _folder() -> Path:
    """Named after all else that machine code depends on. Machines may share a home folder."""
    packages = (importlib.util.find_spec(name) for name in ("numba", "llvmlite"))
    compilers = fingerprint(spec.origin for spec in packages if spec and spec.origin)
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    home = Path(settings.pop("NUMBA_CACHE_DIR", "") or user_cache_dir() / "kernels")
    settings.pop("NUMBA_NUM_THREADS", None)  # which Dask's workers may be given
    cpu = [llvm.get_process_triple(), llvm.get_host_cpu_name()]
    with suppress(RuntimeError):  # not every system tells
        cpu.append(llvm.get_host_cpu_features().flatten())
    sources = source_digest("*_kernels.py"), source_digest("*.py", Path(__file__).parent)
    return home / f"covmap-{digest(sources, compilers, sorted(settings.items()), cpu)[:16]}"


def path_of(function: Callable[..., Any], kinds: Hashable) -> Path:
    own = function.__module__, function.__code__.co_code, function.__code__.co_consts
    return _folder() / f"{function.__name__}-{digest(own, kinds)[:16]}.kernel"


def keep(path: Path, code: MachineCode) -> None:
    facts = json.dumps([len(code.kernel_object), code.symbol, code.slots, code.result])
    content = facts.encode() + b"\n" + code.kernel_object + code.entry_object
    with suppress(CovmapError, OSError), replacing(path) as part:
        part.write_bytes(isal_zlib.compress(content))  # for its checksum too


def read(path: Path) -> MachineCode | None:
    try:
        facts, _, objects = isal_zlib.decompress(path.read_bytes()).partition(b"\n")
    except (OSError, isal_zlib.error):  # type: ignore[misc]
        return None
    length, symbol, slots, result = json.loads(facts)
    return MachineCode(symbol, slots, result, objects[:length], objects[length:])


def _called_from(elf: bytes) -> Iterator[str]:
    """The symbols that a 64-bit Linux object file needs from outside."""
    sections = {s.name(): s.data() for s in llvm.ObjectFileRef.from_data(elf).sections()}
    for name_at, section in struct.iter_unpack("=I2xH16x", sections[b".symtab"]):
        if name_at and not section:
            yield sections[b".strtab"][name_at:].partition(b"\0")[0].decode()


def _stands_alone(code: MachineCode) -> bool:
    """Whether it calls only the C library. Otherwise numba must supply its own helpers."""
    if sys.platform != "linux" or sys.maxsize < 2**32:
        return False
    process = ctypes.CDLL(None)
    return all(hasattr(process, name) for name in _called_from(code.kernel_object))


def loaded(code: MachineCode) -> Callable[[list[Any]], Any]:
    """A function of the flattened values. ctypes lets go of the GIL while it runs."""
    if not _stands_alone(code):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    for content in (code.kernel_object, code.entry_object):
        engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    entry: Any = _ENTRY(engine.get_function_address(code.symbol))
    entry.engine = engine  # which owns the memory that the code is in
    pack = struct.Struct(f"={code.slots}").pack

    def call(values: list[Any]) -> Any:
        if entry(pack(*values), result := _RESULT()):
            raise RuntimeError(f"the kernel {code.symbol[:80]} raised an exception")
        return struct.unpack(code.result, result)[0] if code.result else None

    return call
