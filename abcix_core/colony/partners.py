"""A random partner for each coordinate of a trial. Fetching their values is most of what ABC-IX's trials cost."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from abcix_core.jit.decorators import primitive
from abcix_core.jit.lanes import LANES, VECTOR, WIDTH, Lanes, broadcast, element
from abcix_core.jit.record import Indices, Matrix


def _emit_gather(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    rows, starts, first, j, own, stand_in = args
    drawn = element(context, builder, sig.args[1], starts, first)
    column = element(context, builder, sig.args[0], rows, j)
    # An empty instruction hides that the column moves on. LLVM would otherwise add j to each of the eight addresses.
    column = builder.asm(ir.FunctionType(column.type, [column.type]), "", "=r,0", [column], side_effect=False)
    set.update(column.attributes, ("readnone", "nounwind", "willreturn"))  # llvmlite's `add` does not know the last
    vector = VECTOR(ir.Undefined)
    for lane in map(cgutils.intp_t, range(WIDTH)):  # the processors' own gathers are slower
        start = builder.zext(builder.load(builder.gep(drawn, [lane], inbounds=True)), cgutils.intp_t)
        place = builder.gep(builder.gep(column, [start], inbounds=True), [lane], inbounds=True)
        vector = builder.insert_element(vector, builder.load(place), lane)
    drawn = builder.load(builder.bitcast(drawn, ir.VectorType(cgutils.int32_t, WIDTH).as_pointer()), align=4)
    is_own = builder.icmp_unsigned("==", drawn, broadcast(builder, builder.trunc(own, cgutils.int32_t)))
    return builder.select(is_own, stand_in, vector)


@primitive(lambda *kinds: LANES, _emit_gather)
def gather(rows: Matrix, starts: Indices, first: int, j: int, own: int, stand_in: Lanes) -> Lanes:
    """The coordinates from j on, each from the row that begins at one of the `starts` from `first` on.

    The row that begins at `own` gives way to `stand_in`.
    """
    drawn = starts[first : first + WIDTH]
    return np.where(drawn == own, stand_in, rows.take(drawn + np.arange(j, j + WIDTH)))
