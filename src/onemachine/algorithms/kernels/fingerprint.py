"""All that a kernel's machine code is made from. Numba freezes into it every helper and constant that it names."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher


def sources_of(function: FunctionType) -> Iterator[object]:
    """Yield the code of `function` and of all that it calls, and the values that they name, from whichever module."""
    functions = [function]
    for each in functions:  # the list grows
        codes = [each.__code__]
        for code in codes:  # this too
            codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
            constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
            yield code.co_qualname, code.co_code, code.co_names, code.co_varnames, constants, each.__defaults__
            for value in _named(code.co_names, each.__globals__):
                yield _described(value)
                if isinstance(value, Dispatcher) and value.py_func not in functions:
                    functions.append(value.py_func)


def layout_of(argument: Any) -> object:
    """Describe the Numba type of an argument. Its own text lacks the names of a tuple's fields."""
    if isinstance(argument, types.NamedTuple | types.NamedUniTuple):
        return _described(argument.instance_class), [layout_of(field) for field in argument.types]
    return str(argument)


def _named(names: tuple[str, ...], namespace: Mapping[str, Any]) -> Iterator[Any]:
    for value in (namespace[name] for name in names if name in namespace):
        if isinstance(value, ModuleType):
            yield from (vars(value)[name] for name in names if name in vars(value))
        else:
            yield value


def _described(value: Any) -> object:
    if isinstance(value, Dispatcher):
        return value.py_func.__qualname__, sorted(value.targetoptions.items())
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, value.tobytes()
    if callable(value):
        return [getattr(value, name, None) for name in ("__module__", "__name__", "_fields", "_field_defaults")]
    return value
