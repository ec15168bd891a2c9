"""Telling a photograph's colours, which are restored together, from fluorescence channels, which must stay apart."""

import numpy as np

from .layout import Layout
from .observation import Observation
from .settings import Colour

_LAG = 4


def is_colour(colour: Colour, layout: Layout, sample: list[Observation]) -> bool:
    if colour != "auto" or layout.channels not in (3, 4):
        return colour in ("rgb", "luminance")
    is_rgba = layout.channels == 4 and layout.channel_axis == len(layout.shape) - 1
    return is_rgba or _share_their_edges(sample)


def _share_their_edges(sample: list[Observation]) -> bool:
    """Whether the first three channels change in the same places, and by like amounts."""
    pairs = []
    for window in sample:
        halves = np.where(window.known[:3], window.values[:3], np.nan) / 2
        for planes in (halves, halves.swapaxes(1, 2)):
            steps = planes[:, _LAG:] - planes[:, :-_LAG]
            # Neighbouring steps cross the same edge but hold different noise, which so drops out of their product.
            pair = np.stack([steps[..., 1:], steps[..., :-1]])
            pairs.append(pair[:, :, np.isfinite(pair).all(axis=(0, 1))])
    edges = np.concatenate(pairs, axis=2).astype(float)
    if not edges.any():
        return False
    products = np.einsum("in,jn->ij", *edges / np.abs(edges).max())
    products += products.T
    sizes = np.sqrt(np.diag(products).clip(0))
    return bool(sizes.min() > sizes.max() / 3 and (products / np.outer(sizes, sizes)).min() > 0.5)
