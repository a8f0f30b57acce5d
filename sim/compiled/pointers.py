"""The `World` as the kernel holds it: one pointer, to the addresses of its arrays.

Numba would pass each array as seven values, to every function. Compiling those took most of the
first wait. A table here is a bare address, so it has no length and no negative indexes.
"""

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from sim.compiled.layout import DTYPES, World


class _Table(types.Type):
    def __init__(self, field: str) -> None:
        self.entry = numba.from_dtype(np.dtype(getattr(DTYPES, field)))
        super().__init__(f"table_{field}")


class _Addresses(types.Type):
    def __init__(self) -> None:
        super().__init__("world")


register_model(_Table)(models.OpaqueModel)
register_model(_Addresses)(models.OpaqueModel)


@intrinsic
def world_at(typing: Any, addresses: Any) -> Any:
    """The `World` whose arrays lie at these addresses. The caller must keep them alive."""

    def lower(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        data = context.make_array(addresses)(context, builder, given[0]).data
        return builder.bitcast(data, cgutils.voidptr_t)

    return _Addresses()(addresses), lower


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Addresses

    def generic_resolve(self, world: Any, field: str) -> Any:
        return _Table(field) if field in World._fields else None


@lower_getattr_generic(_Addresses)
def _table_of(context: Any, builder: Any, kind: Any, world: Any, field: str) -> Any:
    addresses = builder.bitcast(world, cgutils.voidptr_t.as_pointer())
    table = builder.load(cgutils.gep_inbounds(builder, addresses, World._fields.index(field)))
    # No store in the kernel moves a table, so LLVM may keep its address in a register.
    table.set_metadata("invariant.load", builder.module.add_metadata([]))
    return table


def _address(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    table, index = signature.args[:2]
    entries = builder.bitcast(given[0], ir.PointerType(context.get_data_type(table.entry)))
    return builder.gep(entries, [context.cast(builder, given[1], index, types.intp)], inbounds=True)


@type_callable(operator.getitem)
def _type_of_entry(context: Any) -> Any:
    return lambda table, index: table.entry if isinstance(table, _Table) else None


@lower_builtin(operator.getitem, _Table, types.Integer)
def _get(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    address = _address(context, builder, signature, given)
    return context.unpack_value(builder, signature.args[0].entry, address)


@type_callable(operator.setitem)
def _type_of_store(context: Any) -> Any:
    return lambda table, index, value: types.none if isinstance(table, _Table) else None


@lower_builtin(operator.setitem, _Table, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    entry = signature.args[0].entry
    value = context.cast(builder, given[2], signature.args[2], entry)
    context.pack_value(builder, entry, value, _address(context, builder, signature, given))
    return context.get_dummy_value()
