"""Loops in explicit vector instructions, which the compiler does not find by itself.

Arrays are float32, and their last axis is contiguous and a multiple of `WIDTH` long.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from inferopt.layers.support.kernels import kernel
from inferopt.problems.warcraft.intrinsics import addresses

# The sums of a ROWS × WIDTH corner of a product fit in the registers of AVX2 and of NEON.
ROWS, WIDTH = 4, 16
_FLOAT = ir.FloatType()
_VECTOR = ir.VectorType(_FLOAT, WIDTH)
_FUSED = ("contract",)


@kernel
def multiply(left: np.ndarray, right: np.ndarray, total: np.ndarray, adding: bool) -> None:
    """total = left @ right, or += if `adding`. `left` has any layout, and a multiple of `ROWS`."""
    for column in range(0, total.shape[1], WIDTH):
        for row in range(0, total.shape[0], ROWS):
            _corner(left, right, total, row, column, len(right), adding)


@intrinsic
def _corner(
    _: Any, left: Any, right: Any, total: Any, row: Any, column: Any, depth: Any, adding: Any
) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        left, right, total = map(
            partial(addresses, context, builder, _VECTOR), signature.args, values[:3]
        )
        first, column, depth, adding = values[3:]
        rows = [builder.add(first, first.type(offset)) for offset in range(ROWS)]
        sums = {row: cgutils.alloca_once_value(builder, _VECTOR(None)) for row in rows}
        with cgutils.for_range(builder, depth) as loop:
            vector = builder.load(right(loop.index, column), align=4)
            for row, place in sums.items():
                factor = _spread(builder, builder.load(left(row, loop.index, of=_FLOAT)))
                term = builder.fmul(factor, vector, flags=_FUSED)
                builder.store(builder.fadd(builder.load(place), term, flags=_FUSED), place)
        with builder.if_then(adding):
            for row, place in sums.items():
                before = builder.load(total(row, column), align=4)
                builder.store(builder.fadd(builder.load(place), before), place)
        for row, place in sums.items():
            builder.store(builder.load(place), total(row, column), align=4)

    return types.void(left, right, total, types.intp, types.intp, types.intp, types.boolean), emit


def sandwich(matrix: np.ndarray, adding: bool = False) -> Callable[..., None]:
    """For kernels to call: target[:, :, c] = matrix @ source[:, :, c] @ matrixᵀ, for each c."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source, target = map(
            partial(addresses, context, builder, _VECTOR), signature.args, values[:2]
        )

        def mixed(vectors: Any) -> list[Any]:
            terms = (
                [
                    builder.fmul(vector, _VECTOR([float(factor)] * WIDTH), flags=_FUSED)
                    for factor, vector in zip(row, vectors, strict=True)
                    if factor
                ]
                for row in matrix
            )
            return [reduce(partial(builder.fadd, flags=_FUSED), row) for row in terms]

        sides, count = range(matrix.shape[1]), values[2]
        with cgutils.for_range_slice(builder, count.type(0), count, count.type(WIDTH)) as (at, _):
            rows = [mixed([builder.load(source(i, j, at), align=4) for j in sides]) for i in sides]
            for j, column in enumerate(zip(*rows, strict=True)):
                for i, vector in enumerate(mixed(column)):
                    if adding:
                        vector = builder.fadd(vector, builder.load(target(i, j, at), align=4))
                    builder.store(vector, target(i, j, at), align=4)

    def typed(_: Any, source: Any, target: Any, channels: Any) -> Any:
        return types.void(source, target, types.intp), emit

    return intrinsic(typed)


def copier(length: int) -> Callable[..., None]:
    """For kernels to call: target[k, m : m + length] = source[i, j : j + length]."""
    run = ir.VectorType(_FLOAT, length)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source, target = map(
            partial(addresses, context, builder, _VECTOR), signature.args[::3], values[::3]
        )
        copied = builder.load(source(*values[1:3], of=run), align=4)
        builder.store(copied, target(*values[4:], of=run), align=4)

    def typed(_: Any, source: Any, i: Any, j: Any, target: Any, k: Any, m: Any) -> Any:
        return types.void(source, types.intp, types.intp, target, types.intp, types.intp), emit

    return intrinsic(typed)


def _spread(builder: Any, number: Any) -> Any:
    lane = ir.IntType(32)
    vector = builder.insert_element(_VECTOR(None), number, lane(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(lane, WIDTH)(None))
