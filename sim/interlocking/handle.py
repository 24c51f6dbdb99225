"""The calls that SimPy makes for every event. Passing one handle costs a tenth of passing all the arrays."""

from typing import Any

from numba import types
from numba.experimental import structref

from . import moves, promotion
from .state import Railway, compiled_allocating


@structref.register
class _HandleType(types.StructRef):
    pass


class Handle(structref.StructRefProxy):
    def __new__(cls, rail: Railway) -> "Handle":
        return _new(rail)


structref.define_proxy(Handle, _HandleType, ["rail"])


@compiled_allocating
def _new(rail: Railway) -> Handle:
    return Handle(rail)


@compiled_allocating
def advance(handle: Any, run: int, now: float) -> int:
    return moves.advance(handle.rail, run, int(now))


@compiled_allocating
def settle_claims(handle: Any, now: float) -> None:
    promotion.settle_claims(handle.rail, int(now))


@compiled_allocating
def wake_all(handle: Any, everyone: bool) -> None:
    moves.wake_all(handle.rail, everyone)
