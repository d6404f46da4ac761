"""The array types of annotations. `Array` is any of them; the others tell them apart where folders meet."""

from typing import TYPE_CHECKING, Any, Union

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[Any]
    Floats = NDArray[np.floating[Any]]
    Indices = NDArray[np.integer[Any]]
    Flags = NDArray[np.bool_]
else:
    Array = Floats = Indices = Flags = np.ndarray  # NumPy 1.20 has no NDArray.

Values = Union[float, Array]
