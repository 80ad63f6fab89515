"""A caller's function, in the place of a formula."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Floats, real_numbers
from ._errors import refusal


class Function:
    """One that `is_vector` returns all components of a vector."""

    def __init__(self, key: str, function: Callable[..., Any], is_vector: bool) -> None:
        self.key, self.function, self.is_vector = key, function, is_vector
        self.uses_time = _takes_time(key, function)
        # No point is known to lie in the fluid yet, so it is asked for none.
        self.components = len(self._parts(np.empty((3, 0)), 0.0)) if is_vector else 1

    def __call__(self, x: Floats, time: float) -> Floats:
        """All values of one component, and then those of the next."""
        count, parts = x.shape[1], self._parts(x, time)
        if len(parts) != self.components:
            message = f"the function has returned {self.components} components, and then {len(parts)}"
            raise refusal(self.key, message, "return the same number each time")
        values = np.empty((self.components, count))
        for row, part in zip(values, parts):
            array = real_numbers(self.key, part, "the function's values")
            if array.shape not in ((), (count,), (1, count)):
                message = f"the function has returned the shape {array.shape} for `x` of the shape {x.shape}"
                raise refusal(self.key, message, "return one value for each column of `x`, as `1 + x[0]**2` does")
            row[:] = array
        return values.ravel()

    def _parts(self, x: Floats, time: float) -> list[Any]:
        result = self.function(x, time) if self.uses_time else self.function(x)
        if not self.is_vector:
            return [result]
        is_list = isinstance(result, (list, tuple)) or isinstance(result, np.ndarray) and result.ndim > 0
        if not is_list or len(result) not in (2, 3):
            next_step = "return its components, as `[1 - x[1]**2, 0]` does; or give a list with a function for each"
            raise refusal(self.key, "this is a vector, and the function returns none", next_step)
        return list(result)


def _takes_time(key: str, function: Callable[..., Any]) -> bool:
    """A second argument with a default is the time only under that name: `lambda x, a=a:` keeps its `a`."""
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return False
    places = [own for own in parameters if own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD)]
    needed = sum(own.default is own.empty for own in places)
    if needed > 2 or [own.name for own in places[:2]] == ["x", "y"]:
        names = ", ".join(own.name for own in places)
        raise refusal(key, f"the function takes `{names}`", "let it take `x`, of the shape (3, n), or `x, t`")
    return needed == 2 or len(places) > 1 and places[1].name in ("t", "time")
