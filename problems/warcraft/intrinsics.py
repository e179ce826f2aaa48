"""Explicit vector instructions for kernels, where the compiler's own are several times slower."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32


def _addresses(
    context: Any, builder: Any, vector: Any, kind: Any, value: Any
) -> Callable[..., Any]:
    """A function from an array's indices to the address of the vector that starts there."""
    array = context.make_array(kind)(context, builder, value)

    def address(*indices: Any) -> Any:
        typed = [cgutils.intp_t(index) if isinstance(index, int) else index for index in indices]
        entry = cgutils.get_item_pointer(context, builder, kind, array, typed)
        return builder.bitcast(entry, vector.as_pointer())

    return address


@intrinsic
def relax_lanes(_: Any, cost: Any, distance: Any, cell: Any, neighbours: Any) -> Any:
    """distance[cell] = min(itself, cost[cell] + distance[neighbour]), in rows `LANES` long.

    Returns whether any lane changed.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(context.get_value_type(cost.dtype), LANES)
        costs, distances = map(
            partial(_addresses, context, builder, vector), signature.args, values[:2]
        )

        def least(first: Any, second: Any) -> Any:
            return builder.select(builder.fcmp_ordered("<", first, second), first, second)

        cell, others = values[2], cgutils.unpack_tuple(builder, values[3])
        nearest = reduce(least, [builder.load(distances(other, 0), align=4) for other in others])
        offer = builder.fadd(nearest, builder.load(costs(cell, 0), align=4))
        known = builder.load(distances(cell, 0), align=4)
        builder.store(least(offer, known), distances(cell, 0), align=4)
        changed = builder.bitcast(builder.fcmp_ordered("<", offer, known), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", changed, changed.type(0))

    return types.boolean(cost, distance, types.intp, neighbours), emit
