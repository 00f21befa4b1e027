"""out += sign · weights @ rows, in which a patch spends most of its arithmetic.

The matrices are too small for BLAS, and a compiled loop would store its sums after every step. So
a tile of `out` is held in vector registers until its sums are complete. Python cannot say that,
so the tile is written in LLVM's terms, which LLVM adapts to the processor's own vectors.
"""

from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from llvmlite.binding import get_host_cpu_features
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .runtime import INTERPRETED, compiled_in_place

LANES = 8 if get_host_cpu_features().get("avx512f") else 4  # numbers in a vector
HEIGHT = 4  # of a tile, in rows
WIDTH = 2 if LANES == 8 else 3  # in vectors; a lone row has 4
_integer = cgutils.intp_t
_ZEROS = ir.VectorType(ir.DoubleType(), LANES)(None)


@compiled_in_place
def add_product(out: np.ndarray, sign: float, weights: np.ndarray, rows: np.ndarray) -> None:
    """Each row of `out` and of `rows` must be contiguous. The latter may be longer."""
    if out.shape[1] < LANES:
        for i in range(len(out)):
            add_rows(out[i], sign, weights[i], rows)
        return
    for i in range(0, len(out), HEIGHT):
        factors = weights[i : i + HEIGHT]
        # a triangular matrix is spared its zeros
        first = 0
        last = weights.shape[1]
        while first < last and not factors[:, first].any():
            first += 1
        while first < last and not factors[:, last - 1].any():
            last -= 1
        _tiles(out[i : i + HEIGHT], sign, factors[:, first:last], rows[first:])


@compiled_in_place
def add_rows(out: np.ndarray, sign: float, weights: np.ndarray, rows: np.ndarray) -> None:
    """For vectors `out` and `weights`."""
    if len(out) >= LANES:
        _tiles(out, sign, weights, rows)
        return
    for k in range(len(weights)):
        for j in range(min(len(out), LANES)):
            out[j] += sign * weights[k] * rows[k, j]


def _in_numpy(out: np.ndarray, sign: float, weights: np.ndarray, rows: np.ndarray) -> None:
    out += sign * weights @ rows[: weights.shape[-1], : out.shape[-1]]


_intrinsic: Any = (lambda _: _in_numpy) if INTERPRETED else intrinsic


@_intrinsic
def _tiles(typing: Any, out: Any, sign: Any, weights: Any, rows: Any) -> Any:
    """Update the few rows of `out`, tile by tile.

    What would stick out of `out` is moved back into it, and so repeats some work.
    """
    height, width = (HEIGHT, WIDTH) if out.ndim == 2 else (1, 4)

    def generate(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        make = context.make_array
        kinds = signature.args
        o, w, r = ((kinds[k], make(kinds[k])(context, code, arguments[k])) for k in (0, 2, 3))
        count, columns = [_integer(1), *cgutils.unpack_tuple(code, o[1].shape)][-2:]
        inner = cgutils.unpack_tuple(code, w[1].shape)[-1]
        down = [_at_most(code, _integer(i), count, 1) for i in range(height)]
        whole = code.sub(columns, code.urem(columns, _integer(width * LANES)))

        def entry(array: tuple[Any, Any], i: Any, j: Any) -> Any:
            """The address of [i, j], for a type and its array. A vector counts as one row."""
            return cgutils.get_item_pointer(context, code, *array, (i, j)[-array[0].ndim :])

        def vector(array: tuple[Any, Any], i: Any, j: Any) -> Any:
            return code.bitcast(
                code.gep(entry(array, i, _integer(0)), [j]), _ZEROS.type.as_pointer()
            )

        def tile(along: list, done: Any = None) -> None:
            sums = {
                place: cgutils.alloca_once_value(code, _ZEROS) for place in product(down, along)
            }
            with cgutils.for_range(code, inner) as loop:
                vectors = {j: code.load(vector(r, loop.index, j), align=8) for j in along}
                factors = {i: _repeated(code, code.load(entry(w, i, loop.index))) for i in down}
                for (i, j), total in sums.items():
                    term = code.fmul(factors[i], vectors[j])
                    code.store(code.fadd(code.load(total), term), total)
            after = {}
            for (i, j), total in sums.items():
                change = code.fmul(code.load(total), _repeated(code, arguments[1]))
                if done:
                    lanes = ir.VectorType(j.type, LANES)(list(range(LANES)))
                    new = code.icmp_signed(">=", lanes, _repeated(code, code.sub(done, j)))
                    change = code.select(new, change, _ZEROS)
                after[i, j] = code.fadd(code.load(vector(o, i, j), align=8), change)
            for (i, j), value in after.items():
                code.store(value, vector(o, i, j), align=8)

        with cgutils.for_range_slice(code, _integer(0), whole, _integer(width * LANES)) as (j, _):
            tile([code.add(j, _integer(v * LANES)) for v in range(width)])
        with code.if_then(code.icmp_signed("<", whole, columns)):
            starts = (code.add(whole, _integer(v * LANES)) for v in range(width))
            tile([_at_most(code, j, columns, LANES) for j in starts], whole)

    return types.void(out, sign, weights, rows), generate


def _at_most(code: Any, index: Any, size: Any, room: int) -> Any:
    limit = code.sub(size, _integer(room))
    return code.select(code.icmp_signed("<", index, limit), index, limit)


def _repeated(code: Any, number: Any) -> Any:
    empty = ir.VectorType(number.type, LANES)(ir.Undefined)
    vector = code.insert_element(empty, number, _integer(0))
    return code.shuffle_vector(vector, empty, ir.VectorType(ir.IntType(32), LANES)(None))
