"""What a user should know about the model that a result rests on."""

from collections.abc import Iterator
from math import hypot, prod

from ...notes import Note
from .. import fitted
from ..estimation.blur.spectrum import SMALLEST_WINDOW
from ..layout import Layout
from ..model.blur import BlurModel, centre_and_spread
from ..model.imaging import ImagingModel
from ..settings import Settings
from .wording import warning


def model_warnings(model: ImagingModel, layout: Layout, settings: Settings) -> Iterator[Note]:
    if model.is_blank and layout.channels > 1:
        return
    yield from _on_noise(model, layout, settings)
    if blur := model.blur:
        yield from (warning(f"psf_{repair.name.lower()}") for repair in blur.repairs)
        yield from (_on_estimated_psf if blur.description else _on_given_psf)(blur, settings)
    if model.stripes and not model.stripes.ridges:
        yield warning("no_stripes" if settings.angle is None else "no_stripes_at_angle")
    elif model.stripes and model.stripes.is_ambiguous:
        yield warning("doubtful_stripes")
    if model.has_wedges:
        yield warning("wedges")


def exposure_warnings(model: ImagingModel, position: tuple[int, ...], has_channels: bool) -> Iterator[Note]:
    """For the stack at this position in its series. Planes are counted from 0."""
    if not (exposures := model.exposures):
        return
    if blank := [str(plane) for plane, gain in enumerate(exposures.gains) if not gain]:
        where = (
            f" of channel {model.channels.start}" * has_channels
            + f" in stack {', '.join(map(str, position))}" * bool(position)
        )
        subject = f"Planes {', '.join(blank)}{where} are" if len(blank) > 1 else f"Plane {blank[0]}{where} is"
        yield warning("blank_planes", subject=subject)
    if exposures.flicker:
        yield warning("flicker")


def _on_noise(model: ImagingModel, layout: Layout, settings: Settings) -> Iterator[Note]:
    """Of the parts that the specimen could mimic."""
    noise, channels = model.noise, model.channels
    if noise.impulses:
        count = noise.impulses * prod(layout.shape) / layout.channels * (channels.stop - channels.start)
        yield warning("impulses", count=max(float(f"{count:.2g}"), 1))
    if noise.ripples and settings.noise is None:
        periods = " and ".join(f"{1 / hypot(down, across):.3g}" for _, down, across in noise.ripples)
        yield warning("ripple", periods=periods)


def _on_estimated_psf(blur: BlurModel, settings: Settings) -> Iterator[Note]:
    if not blur.has_spectrum:
        yield warning("too_small", least=SMALLEST_WINDOW)
    elif blur.psf.ndim == 3:
        yield warning("guessed_blur", blur=blur.description)
    elif blur.psf.size == 1 and blur.is_dim:
        yield warning("too_noisy")
    elif blur.psf.size == 1 and not settings.has_manual_strength:
        yield warning("no_blur")
    elif blur.psf.size > 1 and centre_and_spread(blur.psf)[1] < fitted.BlindSearch.least_sure:
        yield warning("slight_blur", blur=blur.description)


def _on_given_psf(blur: BlurModel, settings: Settings) -> Iterator[Note]:
    is_kept = settings.has_manual_strength
    if blur.better_fit and blur.psf.ndim == 3:
        outcome = "Expect artefacts" if is_kept else "It was narrowed to that"
        yield warning("wrong_3d_psf", fit=blur.better_fit, outcome=outcome)
    elif blur.better_fit:
        outcome = "Expect ripples" if is_kept else f"The result is for {blur.replacement}"
        yield warning("wrong_psf", fit=blur.better_fit, outcome=outcome)
