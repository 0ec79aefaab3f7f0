"""`Lanes`: one number for each of several replicates, which kernels add and multiply as if it were a single float.

It is a vector in the processor's registers, and LLVM splits it where they are narrower. Left to itself, the compiler
vectorises over size bins, and those loops are too short to pay. Every lane goes through the same arithmetic, so no
replicate's result depends on its neighbours. These functions work only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from operating_models.arrays import Floats

WIDTH = 16
Tile = tuple[int, int]
"""The first replicate in the lanes, and how many of them are in use."""


class Mask(Protocol):
    def __and__(self, other: "Mask") -> "Mask": ...
    def __or__(self, other: "Mask") -> "Mask": ...
    def __invert__(self) -> "Mask": ...


class Lanes(Protocol):
    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __radd__(self, other: float) -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __rsub__(self, other: float) -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __rmul__(self, other: float) -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...
    def __lt__(self, other: "Lanes | float") -> Mask: ...
    def __le__(self, other: "Lanes | float") -> Mask: ...
    def __gt__(self, other: "Lanes | float") -> Mask: ...
    def __ge__(self, other: "Lanes | float") -> Mask: ...


class _Vector(types.Type):  # type: ignore[misc]
    """numba's type for either."""


_LANES, _MASK = _Vector("Lanes"), _Vector("Mask")
_FLOATS, _FLAGS, _WORDS = (ir.VectorType(kind, WIDTH) for kind in (ir.DoubleType(), ir.IntType(1), ir.IntType(64)))
_INDEX = ir.IntType(32)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _LANES else _FLAGS)


def _repeated(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    zeros = ir.Constant(ir.VectorType(_INDEX, WIDTH), None)
    return builder.shuffle_vector(builder.insert_element(blank, value, _INDEX(0)), blank, zeros)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number repeated in every lane."""
    return [
        value if isinstance(kind, _Vector) else _repeated(builder, context.cast(builder, value, kind, types.float64))
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _define(operation: Any, operand: _Vector, result: _Vector, build: Callable[[Any, Any, Any], Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        allowed = all(kind == operand or (operand == _LANES and isinstance(kind, types.Number)) for kind in (a, b))
        return result if allowed and operand in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_vectors(context, builder, signature, values))

    type_callable(operation)(lambda context: typer)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(operation, *kinds)(lower)


def _arithmetic(name: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in {"add": "fadd", "iadd": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _LANES, _LANES, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _LANES, _MASK, _comparison(_sign))
_define(operator.and_, _MASK, _MASK, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, _MASK, _MASK, lambda builder, a, b: builder.or_(a, b))
type_callable(operator.invert)(lambda context: lambda mask: _MASK if mask == _MASK else None)
lower_builtin(operator.invert, _Vector)(lambda context, builder, signature, values: builder.not_(values[0]))


def _in_use(builder: Any, tile: Any) -> Any:
    return builder.icmp_signed("<", _WORDS(list(range(WIDTH))), _repeated(builder, builder.extract_value(tile, 1)))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, (array, row, tile) = signature.args[0], values[:3]
    if not (kind.ndim == 2 and kind.layout == "C" and kind.dtype == types.float64):
        raise TypeError(f"lanes are kept in contiguous [row, replicate] arrays of floats, not in {kind}")
    index = [context.cast(builder, row, signature.args[1], types.intp), builder.extract_value(tile, 0)]
    return cgutils.get_item_pointer(context, builder, kind, context.make_array(kind)(context, builder, array), index)


def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = _address(context, builder, signature, values)
    shape = ir.FunctionType(ir.VoidType(), [first.type, _INDEX, _INDEX, _INDEX])
    hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
    for line in range(WIDTH, 2 * WIDTH, 8):
        builder.call(hint, [builder.gep(first, [_INDEX(line)]), _INDEX(0), _INDEX(2), _INDEX(1)])
    return context.get_dummy_value()


def _move(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Load or store. A full tile takes the plain instruction, which is far quicker on some processors."""
    (tile, *stored), pointer = values[2:], _address(context, builder, signature, values)
    pointer, storing = builder.bitcast(pointer, _FLOATS.as_pointer()), bool(stored)
    outcomes, full = [], builder.icmp_signed("==", builder.extract_value(tile, 1), ir.IntType(64)(WIDTH))
    with builder.if_else(full, likely=True) as (whole, part):
        with whole:
            outcomes.append(
                (builder.store(*stored, pointer, 8) if storing else builder.load(pointer, align=8), builder.block)
            )
        with part:
            given = [pointer, _INDEX(8), _in_use(builder, tile)]
            given = [*stored, *given] if storing else [*given, _FLOATS(None)]
            shape = ir.FunctionType(ir.VoidType() if storing else _FLOATS, [each.type for each in given])
            name = f"llvm.masked.{'store' if storing else 'load'}.v{WIDTH}f64.p0"
            outcomes.append(
                (builder.call(cgutils.get_or_insert_function(builder.module, shape, name), given), builder.block)
            )
    if storing:
        return context.get_dummy_value()
    loaded = builder.phi(_FLOATS)
    for outcome in outcomes:
        loaded.add_incoming(*outcome)
    return loaded


def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, (array, tile) = signature.args[0], values
    view, first, lanes = (
        context.make_array(kind)(context, builder, array),
        builder.extract_value(tile, 0),
        _FLOATS(None),
    )
    last = builder.sub(view.nitems, first.type(1))
    for lane in range(WIDTH):
        index = builder.add(first, first.type(lane))
        index = builder.select(builder.icmp_signed("<", index, last), index, last)
        value = builder.load(cgutils.get_item_pointer(context, builder, kind, view, [index]))
        lanes = builder.insert_element(lanes, value, _INDEX(lane))
    return lanes


def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(*_vectors(context, builder, signature, values))


def _any(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _power_of_two(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    exponent = builder.add(builder.bitcast(values[0], _WORDS), _WORDS([1023] * WIDTH))
    return builder.bitcast(builder.shl(exponent, _WORDS([52] * WIDTH)), _FLOATS)


load: Callable[[Floats, int, Tile], Lanes] = intrinsic(lambda _, array, row, tile: (_LANES(array, row, tile), _move))
"""From a row of a [row, replicate] array. Lanes that are not in use get 0."""
store: Callable[[Floats, int, Tile, Lanes], None] = intrinsic(
    lambda _, array, row, tile, lanes: (types.void(array, row, tile, lanes), _move)
)
prefetch: Callable[[Floats, int, Tile], None] = intrinsic(
    lambda _, array, row, tile: (types.void(array, row, tile), _prefetch)
)
"""Start bringing the next tile of a row into the cache. The processor cannot foresee hundreds of rows at once."""
gather: Callable[[Floats, Tile], Lanes] = intrinsic(lambda _, values, tile: (_LANES(values, tile), _gather))
"""From one value for each replicate, or one for all."""
in_every_lane: Callable[[Lanes | float], Lanes] = intrinsic(
    lambda _, x: (_LANES(x), lambda *given: _vectors(*given)[0])
)
in_use: Callable[[Tile], Mask] = intrinsic(
    lambda _, tile: (_MASK(tile), lambda context, builder, signature, values: _in_use(builder, values[0]))
)
where: Callable[[Mask, Lanes | float, Lanes | float], Lanes] = intrinsic(
    lambda _, mask, chosen, otherwise: (_LANES(mask, chosen, otherwise), _where)
)
any_lane: Callable[[Mask], bool] = intrinsic(lambda _, mask: (types.boolean(mask), _any))
ROUNDING = 1.5 * 2.0**52
"""Adding this to a small number rounds it to a whole one, and leaves that in the last bits."""
power_of_two: Callable[[Lanes], Lanes] = intrinsic(lambda _, exponent: (_LANES(exponent), _power_of_two))
"""Of an exponent to which `ROUNDING` has been added."""
