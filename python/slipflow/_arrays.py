"""The caller's arrays, checked and laid out as the compiled part needs them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import refusal

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def real_numbers(key: str, given: object, what: str) -> NDArray[Any]:
    """Refuses what NumPy would turn into numbers by dropping a part, or not at all."""
    try:
        array = np.asarray(given)
    except ValueError as cause:
        raise refusal(key, f"{what} are no array: {cause}", "give rows of one length") from None
    if array.dtype.kind not in "biuf":
        found = type(given).__name__ if array.ndim == 0 else array.dtype
        raise refusal(key, f"{what} are of the type {found}", "give real numbers")
    if np.ma.is_masked(given):
        raise refusal(key, f"{what} have masked entries", "fill them in, with `filled`")
    return array


def coordinates(key: str, given: ArrayLike, widths: tuple[int, ...]) -> Floats:
    array = real_numbers(key, given, "the points")
    if array.ndim != 2 or array.shape[1] not in widths:
        wanted = " or ".join(f"(n, {width})" for width in widths)
        raise refusal(key, f"the points have the shape {array.shape}", f"give a row for each, as {wanted}")
    return np.array(array, dtype=np.float64, order="C")


def indices(given: ArrayLike, what: str, axes: int) -> Indices:
    array = real_numbers("mesh", given, what)
    if array.dtype.kind == "b" or array.dtype.kind == "f" and not (np.abs(array) < 2**53).all() or (array % 1).any():
        raise refusal("mesh", f"{what} are not all whole numbers", "give indices, which count from 0")
    if array.ndim != axes:
        wanted = "a row of points for each" if axes == 2 else "a flat list"
        raise refusal("mesh", f"{what} have the shape {array.shape}", f"give {wanted}")
    return np.array(array, dtype=np.int64, order="C")
