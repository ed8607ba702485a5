"""Kernels' data are arrays of records, which Python and the kernels both read by field name.

Indices are unsigned, which spares numba's check for negative ones.
"""

import ctypes
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

Record = Any  # one element of such an array; changing it changes the array
Integer = Any  # Python's, or numpy's of any width
INDEX: Any = np.uint32
LINE = 128  # bytes that a processor's cache moves together, at most


def record(*, packed: bool = False, **fields: Any) -> np.dtype:
    if hidden := [name for name in fields if hasattr(np.record, name)]:
        raise TypeError(f"outside a kernel, NumPy's own attributes would hide the fields {hidden}")
    return np.dtype((np.record, np.dtype(list(fields.items()), align=not packed)))


def address_of(array: np.ndarray) -> int:
    """`array.ctypes.data`, ten times as fast. In NumPy's C interface, it follows the object's header."""
    return ctypes.c_size_t.from_address(id(array) + object.__basicsize__).value


def on_own_lines(array: np.ndarray) -> np.ndarray:
    """A copy that shares no line of the cache, which another thread's writing would keep taking away."""
    room = np.empty(array.nbytes + 2 * LINE, np.uint8)
    start = -address_of(room) % LINE
    room[start : start + array.nbytes] = array.reshape(-1).view(np.uint8)
    return np.ndarray(array.shape, array.dtype, room, start)


def new_record(kind: np.dtype, **values: Any) -> Record:
    """One record by itself. Fields that are not given are 0."""
    room = np.zeros(kind.itemsize + 2 * LINE, np.uint8)
    single = np.ndarray(1, kind, room, -address_of(room) % LINE)[0]
    for name, value in values.items():
        single[name] = value
    return single


def resized(array: np.ndarray, length: int) -> np.ndarray:
    """A longer copy. Its new part takes no memory until it is written."""
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_writing, keep_close, is_data = flag(1), flag(3), flag(1)
        address = builder.bitcast(builder.gep(data, [offset]), pointer)
        builder.call(hint, [address, for_writing, keep_close, is_data])

    return numba.void(array, index), build


@intrinsic
def _keep_apart(typing_context: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("noinline")

    return numba.void(), build


@intrinsic
def _share_nothing(typing_context: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for argument in context.call_conv.get_arguments(builder.function):
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")

    return numba.void(), build


IS_PLAIN_PYTHON = numba.config.DISABLE_JIT  # type: ignore[attr-defined]


def _nothing(*_: Any) -> None:
    """The twin of each hint, for when numba is switched off."""


# prefetch(array, index) asks for an element ahead of its use. It reads nothing, so any index is safe.
prefetch: Any = _nothing if IS_PLAIN_PYTHON else _prefetch
# keep_apart() stops a part from being merged into its caller, where its loops would run short of registers.
keep_apart: Any = _nothing if IS_PLAIN_PYTHON else _keep_apart
# share_nothing() promises that what a part writes through one argument, it touches through no other.
share_nothing: Any = _nothing if IS_PLAIN_PYTHON else _share_nothing
