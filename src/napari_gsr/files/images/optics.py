"""What a file says of the microscope's optics."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

# At about 550 nm, for files that name the medium and do not give its index.
_MEDIA = {"air": 1.0, "dry": 1.0, "water": 1.333, "sil": 1.406, "glyc": 1.47, "oil": 1.515}


@dataclass(frozen=True)
class Optics:
    """Wavelengths are in nanometres: one for each channel, or none at all. None is what the file does not say."""

    emission: tuple[float | None, ...] = ()
    excitation: tuple[float | None, ...] = ()
    na: float | None = None
    immersion_index: float | None = None

    def __bool__(self) -> bool:
        return any((*self.emission, *self.excitation, self.na, self.immersion_index))

    def of_channel(self, index: int) -> "Optics":
        return replace(self, emission=self.emission[index : index + 1], excitation=self.excitation[index : index + 1])


def stated_optics(
    channels: int,
    emission: Iterable[Any] = (),
    excitation: Iterable[Any] = (),
    na: Any = None,
    immersion_index: Any = None,
    medium: str | None = None,
) -> Optics:
    """From a file's numbers or text. Wavelengths are passed over unless there is one for each channel."""
    lists = [tuple(map(positive, values)) for values in (emission, excitation)]
    emitted, exciting = (values if len(values) == channels and any(values) else () for values in lists)
    usual = next((index for word, index in _MEDIA.items() if (medium or "").strip().lower().startswith(word)), None)
    return Optics(emitted, exciting, positive(na), positive(immersion_index) or usual)


def positive(value: Any) -> float | None:
    """Programs write 0, −1, NaN or nothing for a measure that they do not know."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if isfinite(number) and number > 0 else None
