"""The debug build's check of each access, and what it does on a fault. See `addresses`."""

import ctypes
import os
import sys

from llvmlite import ir

from .addresses import MARK, NUMBER_BITS, OFFSET_BITS, ORIGIN, extents

_BYTES = ir.IntType(8).as_pointer()
_I64 = ir.IntType(64)
CHECK, _EXTENTS, _FAULT = "sbmlssa_checked", "sbmlssa_extents", "sbmlssa_out_of_bounds"

# An address with no mark comes from generated code, and is only tested for null.
DEFINITION = f"""
@{_EXTENTS} = external global [0 x [2 x i64]]
declare void @{_FAULT}(ptr, i64, i64) cold noreturn nounwind

define ptr @{CHECK}(ptr %pointer, i64 %bytes, ptr %place) nounwind {{
  %bits = ptrtoint ptr %pointer to i64
  %marked = icmp uge i64 %bits, {MARK}
  br i1 %marked, label %look_up, label %plain
plain:
  %null = icmp ult i64 %bits, 65536
  br i1 %null, label %fault, label %as_it_is
as_it_is:
  ret ptr %pointer
look_up:
  %upper = lshr i64 %bits, {OFFSET_BITS}
  %number = and i64 %upper, {2**NUMBER_BITS - 1}
  %lower = and i64 %bits, {2**OFFSET_BITS - 1}
  %offset = sub i64 %lower, {ORIGIN}
  %start_at = getelementptr [2 x i64], ptr @{_EXTENTS}, i64 %number, i64 0
  %size_at = getelementptr [2 x i64], ptr @{_EXTENTS}, i64 %number, i64 1
  %start = load ptr, ptr %start_at
  %size = load i64, ptr %size_at
  %end = add i64 %offset, %bytes
  %before = icmp slt i64 %offset, 0
  %beyond = icmp sgt i64 %end, %size
  %outside = or i1 %before, %beyond
  br i1 %outside, label %fault, label %inside
inside:
  %address = getelementptr i8, ptr %start, i64 %offset
  ret ptr %address
fault:
  %at = phi i64 [%bits, %plain], [%offset, %look_up]
  %of = phi i64 [0, %plain], [%size, %look_up]
  call void @{_FAULT}(ptr %place, i64 %at, i64 %of)
  unreachable
}}
"""


def checked(builder: ir.IRBuilder, pointer: ir.Value, size: int) -> ir.Value:
    """Emit the check of `size` bytes at a pointer, and return their plain address."""
    module, place = builder.module, builder.function.name
    if CHECK not in module.globals:
        ir.Function(module, ir.FunctionType(_BYTES, [_BYTES, _I64, _BYTES]), CHECK)
    if f"name.{place}" not in module.globals:
        text = bytearray(place.encode() + b"\0")
        name = ir.GlobalVariable(module, ir.ArrayType(ir.IntType(8), len(text)), f"name.{place}")
        name.initializer = name.value_type(text)
        name.linkage = "private"
        name.global_constant = True
    label = builder.bitcast(module.globals[f"name.{place}"], _BYTES)
    return builder.call(module.globals[CHECK], [pointer, _I64(size), label])


@ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_int64, ctypes.c_int64)
def _fault(place: bytes, offset: int, size: int) -> None:
    """A kernel cannot raise, and must not go on."""
    message = f"sbmlssa: out of bounds, at byte {offset} of {size}, in {place.decode()}"
    print(message, file=sys.__stderr__, flush=True)
    os.abort()


def symbols() -> dict[str, int]:
    """What a checked kernel must be linked with."""
    fault = ctypes.cast(_fault, ctypes.c_void_p).value
    assert fault is not None
    return {_EXTENTS: extents().ctypes.data, _FAULT: fault}
