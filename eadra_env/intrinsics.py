"""Single machine operations that numba has no function for. Only kernels can call them."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def _data(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, args[0]).data


def _atomic(operation: str) -> Any:
    """``f(array, index, value)``: update one int64 entry atomically, and return its old value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.gep(_data(context, builder, signature, args), [args[1]])
        if operation == "load":
            return builder.load_atomic(pointer, "acquire", 8)
        return builder.atomic_rmw(operation, pointer, args[2], "seq_cst")

    def typed(context: Any, array: Any, index: Any, value: Any) -> Any:
        return numba.int64(array, numba.int64, numba.int64), generate

    return intrinsic(typed)


atomic_exchange, atomic_add, atomic_load = _atomic("xchg"), _atomic("add"), _atomic("load")


@intrinsic
def moved(context: Any, array: Any, address: Any) -> Any:
    """An array shaped like ``array``, whose data is at ``address``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = context.make_array(signature.args[0])(context, builder, args[0])
        result.data = builder.inttoptr(args[1], result.data.type)
        return result._getvalue()

    return array(array, address), generate


@intrinsic
def prefetch(context: Any, array: Any, offset_bytes: Any) -> Any:
    """Ask for one cache line of an array. It is only a hint, so no offset is out of bounds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.bitcast(_data(context, builder, signature, args), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.gep(start, [args[1]]), word(0), word(3), word(1)])

    return numba.void(array, numba.int64), generate


@intrinsic
def lowest_bit(context: Any, word: Any) -> Any:
    """The position of the lowest bit that is set in a 64-bit word."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return numba.int64(word), generate
