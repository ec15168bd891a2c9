"""Telling a photograph's colours, which are restored together, from fluorescence channels, which must stay apart."""

import numpy as np

from .. import fitted
from ..layout import Layout
from ..observation import Observation

_LAG = 4
# Chance gives the first many signs a mean product of about 0.05.
_FEWEST_TWISTS, _MOST_TWISTS = 400, 2**16


def is_photograph(layout: Layout, sample: list[Observation], trust_layout: bool) -> bool:
    """8-bit RGBA is always taken for one, and 8-bit RGB if `trust_layout`. Otherwise the pixels decide."""
    if layout.channels not in (3, 4):
        return False
    has_channels_last = layout.channel_axis == len(layout.shape) - 1
    laid_out_as_rgba = layout.channels == 4 and has_channels_last
    if has_channels_last and sample[0].values.dtype == np.uint8 and (laid_out_as_rgba or trust_layout):
        return True
    windows = _middle_planes(sample)
    edges = _neighbouring_steps(windows)
    if shares_noise(layout, sample) or (_coincide(edges[:, :3]) and not _mostly_background(windows)):
        return True
    return laid_out_as_rgba and not _is_image_data(edges[:, 3])


def is_srgb_photograph(layout: Layout, sample: list[Observation]) -> bool:
    """Whether three channels have 8 bits and look like a camera's colours. Stains that were merged are counts."""
    if sample[0].values.dtype != np.uint8:
        return False
    windows = _middle_planes(sample)
    is_grey = not any(np.nansum(np.abs(np.diff(each[:3], axis=0))) for each in windows)
    if is_grey or _mostly_background(windows, 0.75):
        return False
    return shares_noise(layout, sample) or _coincide(_neighbouring_steps(windows)[:, :3])


def _middle_planes(sample: list[Observation]) -> list[np.ndarray]:
    """Halved, so that no difference overflows."""
    return [np.where(each.known, each.values, np.nan)[:, each.box.depth // 2].astype(float) / 2 for each in sample]


def _neighbouring_steps(windows: list[np.ndarray]) -> np.ndarray:
    """Shape (2, channels, n): pairs that cross the same edge with independent noise, which cancels in their product."""
    pairs = []
    for window in windows:
        for planes in (window, window.swapaxes(1, 2)):
            steps = planes[:, _LAG:] - planes[:, :-_LAG]
            pair = np.stack([steps[..., 1:], steps[..., :-1]])
            pairs.append(pair[:, :, np.isfinite(pair).all(axis=(0, 1))])
    return np.concatenate(pairs, axis=2)


def _coincide(edges: np.ndarray) -> bool:
    """Whether the channels change in the same places, and by like amounts."""
    if not edges.any():
        return False
    products = np.einsum("in,jn->ij", *edges / np.abs(edges).max())
    products += products.T
    sizes = np.sqrt(np.diag(products).clip(0))
    return bool(sizes.min() > sizes.max() / 3 and (products / np.outer(sizes, sizes)).min() > 0.5)


def _mostly_background(windows: list[np.ndarray], share: float = 0.5) -> bool:
    """Bright objects on a dark field are taken for stains even if they coincide, as that is what people measure."""
    values = np.concatenate([window[:3].reshape(3, -1) for window in windows], axis=1)
    low, middle, high = np.nanquantile(values, [0.005, share, 0.995], axis=1, method="nearest")
    return bool(((high - middle) / 3 > middle - low).all())


def shares_noise(layout: Layout, sample: list[Observation]) -> bool:
    """Whether colours share most of their finest changes, as after demosaicking. Stains have noise of their own."""
    if layout.channels not in (3, 4):
        return False
    twists = _twists(sample)
    signs = np.sign(twists[:, twists.all(axis=0)])
    is_enough = signs.shape[1] > max(0.2 * twists.shape[1], _FEWEST_TWISTS)
    return bool(is_enough and np.mean(signs * np.roll(signs, 1, axis=0), axis=1).min() > fitted.Colours.shared_signs)


def have_like_noise(sample: list[Observation]) -> bool:
    """Whether the first three channels can share a noise model, which they cannot if one is next to empty."""
    sizes = np.abs(_twists(sample))
    # The median passes over a label in an empty channel, and the mean sees a stain that is mostly zero.
    levels = [measure(sizes, axis=1) for measure in (np.median, np.mean)] if sizes.size else []
    return all(each.max() <= fitted.Colours.unlike_noise * each.min() for each in levels)


def _twists(sample: list[Observation]) -> np.ndarray:
    """Shape (3, n): differences along both axes, which hold little but noise."""
    twists = np.hstack([np.diff(np.diff(each[:3] / 2), axis=1).reshape(3, -1) for each in _middle_planes(sample)])
    twists = twists[:, :: twists.shape[1] // _MOST_TWISTS | 1]
    return twists[:, np.isfinite(twists).all(axis=0)]


def _is_image_data(edges: np.ndarray) -> bool:
    """A picture has both grain and structure, while alpha is flat over much of its area."""
    if np.count_nonzero(edges) <= 0.6 * edges.size:
        return False
    first, second = edges / np.abs(edges).max()
    return bool(np.mean(first * second) > max(0.05, 5 / len(first) ** 0.5) * np.mean(first * first))
