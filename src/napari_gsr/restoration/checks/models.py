"""What a user should know about the model that a result rests on."""

from collections.abc import Iterator
from math import hypot, prod

from .. import fitted
from ..estimation.blur.spectrum import SMALLEST_WINDOW
from ..layout import Layout
from ..model.blur import BlurModel, Repair, centre_and_spread
from ..model.imaging import ImagingModel
from ..model.stripes import Stripes
from ..settings import Settings

MEASURE = "measure the noise in a blank region with measure_noise"
UNREACHED = "Some missing pixels are too far from any known one to be estimated. They are left as they were."
_REPAIRS = {
    Repair.MOVED_FROM_CORNER: "The PSF was centred on its corner, as for an FFT, and has been moved to its middle.",
    Repair.OFFSET_REMOVED: "The PSF had a constant background, such as a camera's offset, which has been subtracted.",
    Repair.CENTRED: "The PSF was off-centre, which would have shifted the picture, and has been centred.",
}


def model_warnings(model: ImagingModel, layout: Layout, settings: Settings) -> list[str]:
    if model.is_blank and layout.channels > 1:
        return []
    wedges = ["The stack has empty margins: areas with one constant value, as after deskewing. They stay unchanged."]
    return [
        *_on_noise(model, layout, settings),
        *_on_blur(model.blur, settings),
        *_on_stripes(model.stripes, settings),
        *wedges * model.has_wedges,
    ]


def exposure_warnings(model: ImagingModel, position: tuple[int, ...], has_channels: bool) -> Iterator[str]:
    """For the stack at this position in its series. Planes are counted from 0."""
    if not (exposures := model.exposures):
        return
    if blank := [str(plane) for plane, gain in enumerate(exposures.gains) if not gain]:
        where = (
            f" of channel {model.channels.start}" * has_channels
            + f" in stack {', '.join(map(str, position))}" * bool(position)
        )
        subject = f"Planes {', '.join(blank)}{where} are" if len(blank) > 1 else f"Plane {blank[0]}{where} is"
        yield f"{subject} blank. What the result shows there is estimated from the other planes."
    if exposures.flicker:
        yield "The planes jump in brightness, as when the lamp flickers. That was evened out."
    if exposures.bleaching:
        yield "The stack fades from one end to the other, as by bleaching. That was evened out."


def _on_noise(model: ImagingModel, layout: Layout, settings: Settings) -> Iterator[str]:
    """Of the parts that the specimen could mimic."""
    noise, channels = model.noise, model.channels
    if noise.impulses:
        count = noise.impulses * prod(layout.shape) / layout.channels * (channels.stop - channels.start)
        yield (
            f"About {max(float(f'{count:.2g}'), 1):,.0f} hot, dead or stuck pixels were replaced from their "
            "surroundings. If they are real, give the noise as a number."
        )
    if noise.ripples and settings.noise is None:
        periods = " and ".join(f"{1 / hypot(down, across):.3g}" for _, down, across in noise.ripples)
        yield f"A ripple that repeats every {periods} pixels was removed. If it is real, {MEASURE}."


def _on_stripes(stripes: Stripes | None, settings: Settings) -> Iterator[str]:
    if stripes and not stripes.ridges:
        remedy = "If you see some, give their angle." if settings.angle is None else "Check the angle."
        yield f"No stripes were found, so the picture is left as it was. {remedy}"
    elif stripes and stripes.is_ambiguous:
        yield "These stripes are hard to tell from the specimen's own lines. Check that no real ones were removed."


def _on_blur(blur: BlurModel | None, settings: Settings) -> list[str]:
    if not blur:
        return []
    on_psf = _on_estimated_psf(blur, settings) if blur.description else _on_given_psf(blur, settings)
    return [*(_REPAIRS[repair] for repair in blur.repairs), *filter(None, [on_psf])]


def _on_estimated_psf(blur: BlurModel, settings: Settings) -> str | None:
    if not blur.has_spectrum:
        return f"No blur can be found in a picture under {SMALLEST_WINDOW} pixels across. Give a PSF."
    if blur.psf.ndim == 3:
        return (
            f"The stack's blur was guessed: {blur.description}. A PSF from the optics or from beads would do better: "
            "it also removes the haze."
        )
    if blur.psf.size == 1 and blur.is_dim:
        return "No blur was found under the noise, so the picture was only denoised. To sharpen it, give a PSF."
    if blur.psf.size == 1 and not settings.has_manual_strength:
        return "No blur was found, so the picture is left as it was. To sharpen it anyway, give a PSF and λ."
    if blur.psf.size > 1 and centre_and_spread(blur.psf)[1] < fitted.BlindSearch.least_sure:
        return (
            f"Next to no blur was found: {blur.description}. The specimen itself may be soft, so compare the "
            "result with the original, or give a PSF."
        )
    return None


def _on_given_psf(blur: BlurModel, settings: Settings) -> str | None:
    if not blur.better_fit:
        return None
    is_kept = settings.has_manual_strength
    if blur.psf.ndim == 3:
        outcome = "Expect artefacts" if is_kept else "It was narrowed to that"
        return (
            f"The stack contradicts this PSF; a better fit is {blur.better_fit}. {outcome}. "
            "Check the voxel size, the wavelength and the NA."
        )
    outcome = "Expect ripples" if is_kept else "It was deblurred less strongly, and mainly with the blur that fits"
    return f"The image contradicts this PSF; a better fit is {blur.better_fit}. {outcome}."
