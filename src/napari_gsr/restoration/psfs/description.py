"""What a PSF is, in words and numbers, kept with its pixels."""

import inspect
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

Arguments = ParamSpec("Arguments")
MAKERS: dict[str, Callable[..., np.ndarray]] = {}


@dataclass(frozen=True)
class Description:
    """The function of `psf` that makes it, and the arguments that are not None."""

    kind: str
    arguments: dict[str, Any]

    def make(self) -> np.ndarray:
        return MAKERS[self.kind](**self.arguments)


class _Described(np.ndarray):
    """Arithmetic on it gives plain arrays, and its slices and copies have no description."""

    description: Description | None = None
    checksum = 0

    def __array_wrap__(self, array: np.ndarray, context: Any = None, return_scalar: bool = False) -> Any:
        return array.view(np.ndarray)[()] if return_scalar else array.view(np.ndarray)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.view(np.ndarray).__reduce_ex__(protocol)


def described(make: Callable[Arguments, np.ndarray]) -> Callable[Arguments, np.ndarray]:
    """Have a function's PSFs remember the call that made them."""

    @wraps(make)
    def remembering(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> np.ndarray:
        psf = make(*arguments, **keywords)
        call = signature.bind(*arguments, **keywords)
        call.apply_defaults()
        given = {name: np.asarray(value).tolist() for name, value in call.arguments.items() if value is not None}
        return with_description(psf, Description(make.__name__, given))

    signature, MAKERS[make.__name__] = inspect.signature(make), remembering
    return remembering


def with_description(psf: np.ndarray, description: Description | None) -> np.ndarray:
    if description is None:
        return psf
    view = psf.view(_Described)
    view.description, view.checksum = description, _checksum(psf)
    return view


def description_of(psf: Any) -> Description | None:
    """None if no function of ours made it, or if it has been changed since."""
    is_intact = isinstance(psf, _Described) and psf.description is not None and psf.checksum == _checksum(psf)
    return psf.description if is_intact else None


def _checksum(psf: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(psf).data)
