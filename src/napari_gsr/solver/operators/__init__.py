"""The linear maps H. Each acts on float32 images of shape (channels, planes, height, width), and knows of no data."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

Shape = tuple[int, ...]


class Operator(ABC):
    """Of norm at most about one. `first @ second` applies the second, and then the first."""

    reach: tuple[float, float] = 0, 0
    """How many pixels and planes away from a pixel the data may depend on it."""
    has_orthonormal_rows = False
    """Whether HHᵀ is the identity, which gives the data step a closed form."""

    def __init__(self, shape: Shape, seen: Shape, frame: tuple[slice, ...] = ()) -> None:
        """From an image of this `shape` to data of the shape `seen`. The result is the `frame` of that image."""
        self.shape, self.seen, self.frame = shape, seen, frame or tuple(slice(0, size) for size in shape[1:])

    @property
    def margins(self) -> list[tuple[int, int]]:
        """By how much the image extends beyond the frame, as `np.pad` takes it."""
        return [
            (0, 0),
            *((span.start, size - span.stop) for span, size in zip(self.frame, self.shape[1:], strict=True)),
        ]

    @abstractmethod
    def forward(self, image: np.ndarray) -> np.ndarray:
        """Hx."""

    @abstractmethod
    def adjoint(self, data: np.ndarray) -> np.ndarray:
        """Hᵀy."""

    def there_and_back(
        self,
        give: Callable[[slice], np.ndarray],
        change: Callable[[slice, np.ndarray], np.ndarray],
        take: Callable[[slice, np.ndarray], None],
    ) -> None:
        """Hᵀ(change(Hx)). Each function gets a slab of planes, so that an operator can keep them in the cache.

        The rows that are taken may be longer than the image's.
        """
        planes = slice(0, None)
        take(planes, self.adjoint(change(planes, self.forward(give(planes)))))

    def __matmul__(self, inner: "Operator") -> "Operator":
        return Product(self, inner)


class Product(Operator):
    def __init__(self, outer: Operator, inner: Operator) -> None:
        super().__init__(inner.shape, outer.seen, inner.frame)
        self._outer, self._inner = outer, inner
        self.reach = outer.reach[0] + inner.reach[0], outer.reach[1] + inner.reach[1]
        self.has_orthonormal_rows = outer.has_orthonormal_rows and inner.has_orthonormal_rows

    def forward(self, image: np.ndarray) -> np.ndarray:
        return self._outer.forward(self._inner.forward(image))

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        return self._inner.adjoint(self._outer.adjoint(data))


class Identity(Operator):
    """That of denoising, inpainting and destriping. A missing pixel is one with a weight of zero."""

    has_orthonormal_rows = True

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape, shape)

    def forward(self, image: np.ndarray) -> np.ndarray:
        return image

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        return data
