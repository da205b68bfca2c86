"""The flag by which one thread tells a kernel in another to give up."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from popnet._runtime.jit import inline
from popnet._types import Flag


def new_flag() -> Flag:
    return np.zeros(1, np.int8)


@intrinsic  # type: ignore[untyped-decorator]
def _atomic_load(_: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return types.int8(flag), generate


@inline
def stopped(flag: Flag) -> bool:
    """Read the flag. The load is atomic so that the compiler cannot move it out of a loop."""
    return bool(_atomic_load(flag))
