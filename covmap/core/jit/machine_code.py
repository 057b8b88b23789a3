"""A compiled kernel: keeping it on disk, loading it, and passing it arguments as numba would.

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

ARRAY_FIELDS = ("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")
"""What numba makes of an array. The compiler checks that it still does."""

_CONTIGUOUS, _FORTRAN, _WRITABLE = 0x1, 0x2, 0x400  # in numpy's flags
_LIKE_PYTHONS = {np.float64: float, np.int64: int, np.bool_: bool}
_RETURNED, _RETURNED_NONE = 0, -2  # numba's other statuses stand for exceptions


class MachineCode(NamedTuple):
    object_file: bytes
    symbol: str
    arguments: list[str]  # names of ctypes types, one for each of the flattened values
    result: str | None


def _flatten(arguments: Iterable[Any], kinds: list[Any], values: list[Any]) -> None:
    for each in arguments:
        kind = type(each)
        if isinstance(each, np.ndarray):
            flags = each.flags.num
            layout = flags & _CONTIGUOUS or flags & _FORTRAN
            kinds += kind, each.dtype, each.ndim, layout, flags & _WRITABLE
            values += (
                None,
                None,
                each.size,
                each.itemsize,
                each.ctypes.data,
                *each.shape,
                *each.strides,
            )
        elif isinstance(each, tuple):
            kinds += kind, len(each)
            _flatten(each, kinds, values)
        else:
            kinds.append(_LIKE_PYTHONS.get(kind, kind))
            values.append(each)


def flattened(arguments: Iterable[Any]) -> tuple[Hashable, list[Any]]:
    """All that decides which version of a kernel they need, and the values that it is passed."""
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
    content = json.dumps(code[1:]).encode() + b"\n" + code.object_file
    with suppress(CovmapError, OSError), replacing(path) as part:
        part.write_bytes(isal_zlib.compress(content))  # for its checksum too


def read(path: Path) -> MachineCode | None:
    try:
        facts, _, object_file = isal_zlib.decompress(path.read_bytes()).partition(b"\n")
    except (OSError, isal_zlib.error):  # type: ignore[misc]
        return None
    return MachineCode(object_file, *json.loads(facts))


def _called_from(elf: bytes) -> Iterator[str]:
    """The symbols that a 64-bit Linux object file needs from outside."""
    sections = {s.name(): s.data() for s in llvm.ObjectFileRef.from_data(elf).sections()}
    for name_at, section in struct.iter_unpack("=I2xH16x", sections[b".symtab"]):
        if name_at and not section:
            yield sections[b".strtab"][name_at:].partition(b"\0")[0].decode()


def _stands_alone(code: MachineCode) -> bool:
    """Whether it calls only the C library. Otherwise numba must supply its own helpers."""
    if sys.platform != "linux":
        return False
    process = ctypes.CDLL(None)
    return all(hasattr(process, name) for name in _called_from(code.object_file))


def loaded(code: MachineCode) -> Callable[[list[Any]], Any]:
    """A function of the flattened values. ctypes lets go of the GIL while it runs."""
    if not _stands_alone(code):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    result_type, pointer = getattr(ctypes, code.result or "c_void_p"), ctypes.c_void_p
    kinds = [ctypes.POINTER(result_type), ctypes.POINTER(pointer)]
    kinds += [getattr(ctypes, name) for name in code.arguments]
    function: Any = ctypes.CFUNCTYPE(ctypes.c_int32, *kinds)(
        engine.get_function_address(code.symbol)
    )
    function.engine = engine  # which owns the memory that the code is in

    def call(values: list[Any]) -> Any:
        if function(result := result_type(), pointer(), *values) not in (_RETURNED, _RETURNED_NONE):
            raise RuntimeError(f"the kernel {code.symbol[:80]} raised an exception")
        return result.value if code.result else None

    return call
