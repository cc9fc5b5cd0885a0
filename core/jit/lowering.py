"""What numba must be taught: spans, states and primitives.

A span is how compiled code sees a vector: a pointer and a length, with indexing, plain slices,
`len` and iteration.
"""

import operator
import time
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from kernelpipe.core.jit.native import BOUNDS_CHECKED
from kernelpipe.core.jit.state import ELEMENTS

WORD = ir.IntType(64)
_SCALARS = {int: types.int64, bool: types.boolean, float: types.float64, type(None): types.none}


class Span(types.IterableType):
    def __init__(self, stored: Any) -> None:
        self.stored = stored
        self.item = types.int64 if isinstance(stored, types.Integer) else stored
        super().__init__(f"span({stored})")

    @property
    def iterator_type(self) -> Any:
        return SpanIterator(self)


class SpanIterator(types.SimpleIteratorType):
    def __init__(self, span: Span) -> None:
        self.span = span
        super().__init__(f"iter({span})", span.item)


class StatePointer(types.Type):
    def __init__(self, state: Any) -> None:
        self.fields = {name: (at, numba_type(kind)) for name, (at, kind) in state.layout.items()}
        self.lineage = [f"{base.__module__}.{base.__name__}" for base in state.__mro__]
        super().__init__(self.lineage[0])

    def can_convert_to(self, context: Any, other: Any) -> Any:
        # A subclass's fields follow those of its base, so the pointer serves for both.
        return Conversion.safe if other.name in self.lineage else None


def numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if annotation in ELEMENTS:
        return Span(numba.from_dtype(ELEMENTS[annotation]))
    if getattr(annotation, "__origin__", None) is tuple:
        return types.Tuple([numba_type(part) for part in annotation.__args__])
    return StatePointer(annotation)


@register_model(Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: Span) -> None:
        members = [("data", types.CPointer(span.stored)), ("size", types.int64)]
        super().__init__(manager, span, members)


@register_model(SpanIterator)
class _SpanIteratorModel(models.StructModel):
    def __init__(self, manager: Any, iterator: SpanIterator) -> None:
        members = [("span", iterator.span), ("index", types.EphemeralPointer(types.int64))]
        super().__init__(manager, iterator, members)


@register_model(StatePointer)
class _StateModel(models.PrimitiveModel):
    def __init__(self, manager: Any, state: StatePointer) -> None:
        super().__init__(manager, state, WORD.as_pointer())


def _make_span(context: Any, builder: Any, span: Span, data: Any, size: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [data, size], context.get_value_type(span))


@lower_cast(StatePointer, StatePointer)
def _as_base(context: Any, builder: Any, source: Any, target: Any, words: Any) -> Any:
    return words


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return types.int64(args[0]) if isinstance(args[0], Span) else None


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        span, index = args
        if isinstance(span, Span) and isinstance(index, types.Integer):
            return span.item(span, types.int64)
        if isinstance(span, Span) and isinstance(index, types.SliceType) and not index.has_step:
            return span(span, types.slice2_type)
        return None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        span, index, _ = args
        if isinstance(span, Span) and isinstance(index, types.Integer):
            return types.none(span, types.int64, span.item)
        return None


def _check_bounds(context: Any, builder: Any, outside: Any) -> None:
    if BOUNDS_CHECKED:
        with cgutils.if_unlikely(builder, outside):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))


def _element(context: Any, builder: Any, span: Any, index: Any) -> Any:
    data, size = cgutils.unpack_tuple(builder, span, 2)
    _check_bounds(context, builder, builder.icmp_unsigned(">=", index, size))
    return builder.gep(data, [index], inbounds=True)


def _load(context: Any, builder: Any, span: Span, pointer: Any) -> Any:
    value = context.unpack_value(builder, span.stored, pointer)
    return context.cast(builder, value, span.stored, span.item)


@lower_builtin(len, Span)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@lower_builtin(operator.getitem, Span, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _load(context, builder, signature.args[0], _element(context, builder, *args))


@lower_builtin(operator.setitem, Span, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    span = signature.args[0]
    value = context.cast(builder, args[2], span.item, span.stored)
    context.pack_value(builder, span.stored, value, _element(context, builder, *args[:2]))
    return context.get_dummy_value()


@lower_builtin(operator.getitem, Span, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data, size = cgutils.unpack_tuple(builder, args[0], 2)
    bounds = context.make_helper(builder, signature.args[1], args[1])
    open_ended = builder.icmp_signed("==", bounds.stop, WORD(2**63 - 1))
    start, stop = bounds.start, builder.select(open_ended, size, bounds.stop)
    _check_bounds(context, builder, builder.icmp_unsigned(">", stop, size))
    _check_bounds(context, builder, builder.icmp_unsigned(">", start, stop))
    first = builder.gep(data, [start], inbounds=True)
    return _make_span(context, builder, signature.args[0], first, builder.sub(stop, start))


@lower_builtin("getiter", Span)
def _iterate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.span = args[0]
    iterator.index = cgutils.alloca_once_value(builder, WORD(0))
    return iterator._getvalue()


@lower_builtin("iternext", SpanIterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], args[0])
    data, size = cgutils.unpack_tuple(builder, iterator.span, 2)
    index = builder.load(iterator.index)
    valid = builder.icmp_signed("<", index, size)
    result.set_valid(valid)
    with builder.if_then(valid):
        pointer = builder.gep(data, [index], inbounds=True)
        result.yield_(_load(context, builder, signature.args[0].span, pointer))
        builder.store(cgutils.increment_index(builder, index), iterator.index)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StatePointer

    def generic_resolve(self, state: StatePointer, name: str) -> Any:
        return state.fields[name][1] if name in state.fields else None


def _field(context: Any, builder: Any, words: Any, word: int, kind: Any) -> Any:
    pointer = builder.gep(words, [WORD(word)], inbounds=True)
    stored = WORD if kind == types.boolean else context.get_value_type(kind)
    return builder.bitcast(pointer, stored.as_pointer())


@lower_getattr_generic(StatePointer)
def _get_field(context: Any, builder: Any, state: StatePointer, words: Any, name: str) -> Any:
    word, kind = state.fields[name]

    def fixed(word: int, kind: Any) -> Any:
        # Only Python rebinds these, so LLVM may keep them in registers across stores.
        value = builder.load(_field(context, builder, words, word, kind))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, Span):
        data, size = fixed(word, types.CPointer(kind.stored)), fixed(word + 1, types.int64)
        return _make_span(context, builder, kind, data, size)
    if isinstance(kind, StatePointer):
        return fixed(word, kind)
    value = builder.load(_field(context, builder, words, word, kind))
    return cgutils.as_bool_bit(builder, value) if kind == types.boolean else value


@lower_setattr_generic(StatePointer)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    word, kind = signature.args[0].fields[name]
    if isinstance(kind, Span | StatePointer):
        raise TypeError(f"only Python may assign {name}")
    value = context.cast(builder, args[1], signature.args[1], kind)
    if kind == types.boolean:
        value = builder.zext(value, WORD)
    builder.store(value, _field(context, builder, args[0], word, kind))


@intrinsic
def _clock_ns(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        now = cgutils.alloca_once(builder, WORD, size=2)
        int32 = ir.IntType(32)
        shape = ir.FunctionType(int32, [int32, now.type])
        function = cgutils.get_or_insert_function(builder.module, shape, "clock_gettime")
        builder.call(function, [int32(time.CLOCK_MONOTONIC), now])
        seconds, rest = builder.load(now), builder.load(builder.gep(now, [WORD(1)]))
        return builder.add(builder.mul(seconds, WORD(10**9)), rest)

    return types.int64(), emit


@intrinsic
def _popcount(typing: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def _lowest_bit(typing: Any, word: Any) -> Any:
    never_zero = cgutils.true_bit
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(*args, never_zero)


@intrinsic
def _shift_right(typing: Any, word: Any, bits: Any) -> Any:
    return types.int64(types.int64, types.int64), lambda _, builder, __, args: builder.lshr(*args)


@intrinsic
def _multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    signature = types.int64(types.int64, types.int64, types.int64)
    return signature, lambda _, builder, __, args: builder.add(builder.mul(*args[:2]), args[2])


@intrinsic
def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        int32, pointer = ir.IntType(32), cgutils.voidptr_t
        shape = ir.FunctionType(ir.VoidType(), [pointer, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        address = builder.gep(builder.extract_value(args[0], 0), [args[1]])
        reading, all_caches, data = int32(0), int32(3), int32(1)
        builder.call(function, [builder.bitcast(address, pointer), reading, all_caches, data])
        return WORD(0)

    return types.int64(array, types.int64), emit


_PRIMITIVES = {
    "prefetch": _prefetch,
    "multiply_add": _multiply_add,
    "clock_ns": _clock_ns,
    "popcount": _popcount,
    "lowest_bit": _lowest_bit,
    "shift_right": _shift_right,
}


def type_of(function: Any) -> Any:
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(function)


def primitive_type(name: str) -> Any:
    return type_of(_PRIMITIVES[name])
