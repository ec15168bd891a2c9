"""How strongly each plane of a z-stack was exposed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Exposures:
    """Plane z recorded `gains[z]` times its share of the light above `black`. A blank plane has a gain of zero.

    `flicker` is the standard deviation of the gains' random part.
    """

    gains: tuple[float, ...]
    black: float
    flicker: float = 0.0
