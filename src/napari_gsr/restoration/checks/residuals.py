"""Whether what was removed looks like noise, and what was left does not.

The flattest blocks of the data hold all of the noise and little else, so their power is an upper limit on the noise's
that does not rest on the model.
"""

from dataclasses import replace

import numpy as np

from ...notes import Note
from ...solver.operators.blur import open_blur
from ...solver.threads import Workers, serial_blas
from .. import fitted
from ..estimation.noise.blocks import FEWEST_BLOCKS, RADII, BlockSample, FlatPower, cut
from ..estimation.noise.random_part import channel_spectrum
from ..layout import Box
from ..model.blur import centre_and_spread, in_focus
from ..model.imaging import ImagingModel
from ..model.noise import Noise, field_level, normalised, variance
from ..observation import Observation
from ..settings import Settings
from .wording import warning

_EDGE, _MOST_BLOCKS = 256, 1200
_COARSE, _FINE = RADII < 3.3, RADII > 1.5


@serial_blas()
def residual_warnings(
    observed: Observation, result: np.ndarray, frame: Box, model: ImagingModel, settings: Settings
) -> list[Note]:
    """For the middle of one block. `result` has the shape and the units of `observed`."""
    is_explained = model.blur and model.blur.better_fit
    if is_explained or model.noise.mosaic or (blocks := _compared(observed, result, frame, model)) is None:
        return []
    data, explained, noise_power = blocks
    limits, flat, left = fitted.ResultCheck, data.flat(), explained.flat()
    removed = replace(data, coefficients=data.coefficients - explained.coefficients).powers()
    detail = explained.powers().sum(axis=1)
    at_detail = removed[detail >= np.quantile(detail, 0.75)][:, _COARSE]

    # The median passes over a few blocks with dirt, which is rightly removed.
    noise_at_most = np.maximum(flat.power[_COARSE], noise_power * (settings.noise is None))
    is_beyond_noise = np.median((at_detail / noise_at_most).mean(axis=1)) > limits.most_removed
    is_overstated = settings.noise is not None and noise_power > limits.most_given * flat.power[_COARSE].mean()
    # JPEG leaves flat blocks with no error at all.
    if (is_beyond_noise or is_overstated) and not model.noise.jpeg and _is_visible(np.median(at_detail.mean(axis=1))):
        return [warning("detail_removed")]
    if model.blur:
        return []
    is_round_grain = any(min(down, across) > 0 for _, down, across in model.noise.grain)
    as_texture = removed.mean() / data.powers().mean() * min(_growth(flat), 1)
    if settings.noise is None and is_round_grain and as_texture > limits.most_texture_removed:
        return [warning("texture_removed")]
    is_kept = left.power[_FINE].mean() > limits.most_left * flat.power[_FINE].mean()
    is_chosen = settings.lam is not None or settings.mu is not None or isinstance(settings.noise, Noise)
    if is_kept and not is_chosen and _growth(left) < limits.growth_of_noise and _is_visible(left.power[_FINE]):
        return [warning("grain_left")]
    return []


def _is_visible(power: np.ndarray) -> bool:
    return bool(power.mean() > fitted.ResultCheck.visible**2)


def _growth(flat: FlatPower) -> float:
    return float(np.average(flat.growth[_FINE], weights=flat.power[_FINE]))


def _compared(
    observed: Observation, result: np.ndarray, frame: Box, model: ImagingModel
) -> tuple[BlockSample, BlockSample, float] | None:
    """The same blocks of the data and of what the result explains, with the noise made even, and its power."""
    box, scale = observed.box, model.intensities
    top, left, front = (
        box.top + max(box.shape[0] - _EDGE, 0) // 2,
        box.left + max(box.shape[1] - _EDGE, 0) // 2,
        box.depth // 2,
    )
    middle = Box(top, top + _EDGE, left, left + _EDGE, box.front + front, box.front + front + 1) & box
    data, (_, rows, columns) = observed.crop(middle), middle.inside(box)
    planes = replace(observed, values=result[..., rows, columns], known=np.array(True)).normalised(scale)
    explained = _blurred(planes, model.blur.psf, front) if model.blur else planes[:, front : front + 1]
    known = data.known & ~data.kept & ~data.saturated()
    both = replace(data, values=np.concatenate([data.normalised(scale), explained]), known=np.concatenate([known] * 2))
    if len(blocks := cut([both], [0], _MOST_BLOCKS)) < 8 * FEWEST_BLOCKS:
        return None
    noise, channels = normalised(model.noise, scale.low, scale.span), len(explained)
    levels = variance(noise, blocks.brightness) * field_level(noise, blocks.y, blocks.x, frame.shape)[:, None] ** 2
    if noise.gain or noise.speckle:
        # Few photons give neither Gaussian noise nor a sure level.
        is_lit = levels.mean(axis=1) >= np.quantile(levels.mean(axis=1), 1 / 3)
        blocks, levels = blocks[is_lit], levels[is_lit]
    typical = float(levels.mean())
    blocks = blocks.divided(np.maximum(levels / typical, 0.1)) if typical else blocks
    first, second = (replace(blocks, coefficients=each) for each in np.split(blocks.coefficients, [channels], axis=1))
    return first, second, typical * float(channel_spectrum(noise)[_COARSE].mean())


def _blurred(planes: np.ndarray, psf: np.ndarray, plane: int) -> np.ndarray:
    """One plane of the blurred stack. It is NaN near the sides, which light from beyond them reaches."""
    blur = open_blur(psf, (len(planes), 1, *planes.shape[2:]), Workers())
    # The planes beyond the stack's ends are taken to be like the last.
    near = np.clip(plane + np.arange(blur.shape[1]) - blur.frame[0].start, 0, planes.shape[1] - 1)
    blurred = blur.forward(np.pad(planes[:, near].astype(np.float32), [(0, 0), (0, 0), *blur.margins[2:]], "symmetric"))
    side = int(np.ceil(2 * centre_and_spread(psf if psf.ndim == 2 else in_focus(psf))[1])) + 1
    inner = np.full_like(blurred, np.nan)
    inner[..., side:-side, side:-side] = blurred[..., side:-side, side:-side]
    return inner
