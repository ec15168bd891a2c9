"""From a bounded sample of an image to the model of each set of its channels."""

from dataclasses import replace
from math import prod

import numpy as np

from ..inputs.source import Source
from ..layout import Box, Layout
from ..model.blur import BlurModel
from ..model.imaging import Bounds, ImagingModel
from ..model.noise import Noise, as_model
from ..model.srgb import white_of
from ..observation import Observation
from ..screening.outliers import ceiling, margins
from ..screening.screen import calibrated, corrected, evenly_exposed
from ..settings import Colour
from .blur.planes import with_blur
from .blur.volumes import with_3d_blur
from .colour import have_like_noise, is_photograph, is_srgb_photograph
from .exposure import find_exposures
from .intensities import estimate_intensities, known_values, without_margins, without_specks
from .noise.estimate import estimate_noise, noise_ratio, with_gain
from .noise.given import fitted_to, suits_all_colours
from .noise.grain import textures_behind
from .noise.random_part import NoiseSample
from .options import ModelOptions, Part
from .oversampling import fine_noise
from .plane_change import plane_change
from .sample import Place, plane_boxes, spread_places, take_sample
from .stripes.estimate import find_stripes

# A plane has noise of its own if its strength differs from the whole stack's by more than this, in logarithm, and by
# more than the chance in measuring it, which is the second number over the plane's edge.
_OWN_NOISE, _CHANCE_IN_NOISE = 0.13, 14
_PLANE_WINDOWS, _PLANE_WINDOW_EDGE = 6, 128
_EXPOSURE_WINDOWS, _EXPOSURE_WINDOW_EDGE = 12, 48
# Margins are worth a word between these shares of a stack. Beyond them it has been thresholded.
_WEDGES = 0.02, 0.7


def sample_places(layout: Layout, options: ModelOptions) -> list[Place]:
    """Where the whole image is sampled. Blur and stripes need wide windows, and a 3-D blur deep ones."""
    edge, depth = (
        (128, 12) if options.is_3d_blur else (256, 4) if options.parts & (Part.BLUR | Part.STRIPES) else (128, 4)
    )
    return spread_places(layout, edge, depth)


def plane_sample(layout: Layout, options: ModelOptions) -> list[Box]:
    """Where `plane_models` looks."""
    return [*_noise_boxes(layout, options), *_exposure_boxes(layout, options)]


def _noise_boxes(layout: Layout, options: ModelOptions) -> list[Box]:
    is_measured = options.estimates_noise and prod(layout.stack_shape) > 1
    return plane_boxes(layout.frame, _PLANE_WINDOW_EDGE, _PLANE_WINDOWS) if is_measured else []


def _exposure_boxes(layout: Layout, options: ModelOptions) -> list[Box]:
    if not options.finds_exposures:
        return []
    boxes = plane_boxes(replace(layout.frame, back=1), _EXPOSURE_WINDOW_EDGE, _EXPOSURE_WINDOWS)
    return [replace(each, back=layout.frame.back) for each in boxes]


def channel_sets(layout: Layout, is_joint: bool, sample: list[Observation], colour: Colour) -> list[slice]:
    """Stains that were saved as RGB, with channels to spare, are restored apart. A fourth channel is still alpha."""
    if is_joint and (colour == "luminance" or have_like_noise(sample)):
        return [slice(0, 3)]
    return [slice(n, n + 1) for n in range(3 if is_joint else layout.channels)]


def estimate_models(source: Source, options: ModelOptions, psfs: list[BlurModel]) -> tuple[ImagingModel, ...]:
    """One model for a photograph, or one for each channel. `psfs` has one for all, one for each, or none."""
    layout = source.layout
    places, sample = take_sample(source, sample_places(layout, options))
    if source.sensing and options.noise is None:
        options = replace(options, noise=source.sensing.sigma)
    # Blurs that were estimated colour by colour would leave fringes.
    is_blind = Part.BLUR in options.parts and not psfs
    if options.colour == "auto":
        is_joint = suits_all_colours(as_model(options.noise or 0)) and is_photograph(layout, sample, is_blind)
    else:
        is_joint = options.colour != "separate"
    # A fourth channel that is zero throughout is padding, and hides nothing.
    has_alpha = is_joint and Part.INVALID_PIXELS in options.parts and any(each.values[3:].any() for each in sample)

    models = []
    sets = [slice(0, layout.channels)] if source.is_whole else channel_sets(layout, is_joint, sample, options.colour)
    if options.encoding == "auto":
        shown = [each.visible(sets[0], has_alpha) for each in sample]
        is_srgb = sets[0] == slice(0, 3) and is_srgb_photograph(layout, shown)
        options = replace(options, encoding="srgb" if is_srgb else "linear")
    for channels in sets:
        given = psfs[channels.start % len(psfs)] if psfs else None
        plain = NoiseSample.at(places, [window.visible(channels, has_alpha) for window in sample], layout)
        has_psf = given and given.psf.ndim == 2 and given.psf.size > 1
        blurred = replace(plain, textures=textures_behind(given.psf)) if given and has_psf else plain
        model = _model(source, blurred, channels, given, options)
        # If no blur explains the picture, grain may have passed for the scene.
        if has_psf and options.estimates_noise and model.blur and model.blur.is_unexplained:
            model = _model(source, plain, channels, given, options)
        models.append(replace(model, has_alpha=has_alpha))
    return tuple(models)


def _model(
    source: Source, sample: NoiseSample, channels: slice, given: BlurModel | None, options: ModelOptions
) -> ImagingModel:
    model, windows = _with_noise(sample, channels, options)
    low = 0.0 if options.black_is_zero else model.intensities.low
    intensities = replace(model.intensities, low=low, span=options.data_range or model.intensities.span)
    # JPEG makes flat blocks constant, and leaves no real margin so.
    is_screened = Part.INVALID_PIXELS in options.parts and bool(options.noise or options.parts & ~Part.INVALID_PIXELS)
    has_margins = is_screened and not model.noise.jpeg
    model = replace(
        model,
        intensities=intensities,
        may_have_margins=has_margins,
        may_have_outliers=is_screened,
        sensing=source.sensing,
    )
    if source.layout.frame.depth > 1:
        model = replace(model, plane_change=plane_change(windows, intensities))
    elif Part.OVERSAMPLING in options.parts:
        model = replace(model, fine_noise=fine_noise(windows, model, is_noise_given=bool(options.noise)))
    if Part.STRIPES in options.parts:
        windows = [each.without(margins(each.values, intensities.span, each.no_data) & has_margins) for each in windows]
        model = replace(model, stripes=find_stripes(windows, intensities, model.bounds.ceiling, options.stripes))
    if Part.BLUR in options.parts:
        if options.encoding == "srgb":
            model = model.in_light(white_of(source.dtype, intensities.low + intensities.span))
            windows = [each.in_light(model.white) for each in windows]
        if given and options.finds_exposures:
            share = np.mean([_margin_share(each) for each in windows])
            model = replace(model, has_wedges=bool(_WEDGES[0] < share < _WEDGES[1]))
            windows = [
                evenly_exposed(each, find_exposures([each], model, given.psf), each.box.front) for each in windows
            ]
        model = (with_3d_blur if options.is_3d_blur else with_blur)(model, windows, given, options)
        # With no blur to undo, the values stay as they are, or are denoised.
        if model.stored and model.blur and model.blur.psf.size == 1:
            noise = model.stored.noise if model.blur.is_dim else Noise()
            model = replace(model.stored, blur=model.blur, noise=noise, fine_noise=model.fine_noise)
    return model


def _with_noise(sample: NoiseSample, channels: slice, options: ModelOptions) -> tuple[ImagingModel, list[Observation]]:
    """The intensities and the noise, and the windows without the noise's patterns and specks."""
    noise = fitted_to(as_model(options.noise or 0.0), channels, sample)
    valid = _valid([calibrated(each, noise) for each in sample.windows], options)
    scale = estimate_intensities(known_values(valid))
    is_screened = Part.INVALID_PIXELS in options.parts and (options.estimates_noise or options.noise)
    windows = without_specks(valid, scale) if is_screened else valid
    scale, sample = estimate_intensities(known_values(windows)), replace(sample, windows=valid)
    if options.estimates_noise:
        noise = estimate_noise(sample, windows, scale, options.parts)
    elif noise.gain is None:
        # A blank region shows neither how the noise grows with brightness, nor a mosaic, nor rare bad pixels.
        if Part.NOISE_PATTERNS in options.parts:
            seen = estimate_noise(sample, windows, scale, Part.NOISE_PATTERNS)
            noise = replace(noise, mosaic=noise.mosaic or seen.mosaic)
            noise = replace(noise, impulses=seen.impulses, stuck=seen.stuck) if seen.impulses else noise
        noise = with_gain(noise, replace(sample, windows=windows), scale)
    top = ceiling(values) if len(values := np.concatenate([each.values[each.known] for each in windows])) else np.inf
    is_blank = bool((values == values[:1]).all())
    model = ImagingModel(channels, scale, noise, bounds=Bounds(ceiling=top), is_blank=is_blank)
    return model, [corrected(each, noise, scale, top) for each in windows]


def plane_models(
    source: Source, plane: tuple[int, ...], models: tuple[ImagingModel, ...], options: ModelOptions
) -> tuple[ImagingModel, ...]:
    """The models with what one plane, or one stack of a series, has of its own: its noise's level and its exposures."""
    for_noise, for_exposures = (
        [source.read(plane, box) for box in boxes(source.layout, options)] for boxes in (_noise_boxes, _exposure_boxes)
    )
    found = []
    for model in models:
        own = model
        if windows := [each.visible(model.channels, model.has_alpha) for each in for_noise]:
            own = own.with_noise_times(_noise_factor(_valid(windows, options), model.of_values, source.layout))
        if model.blur and (windows := [each.visible(model.channels, model.has_alpha) for each in for_exposures]):
            windows = [calibrated(each, model.noise) for each in windows]
            own = replace(own, exposures=find_exposures(without_margins(windows), model.of_values, model.blur.psf))
        found.append(own)
    return tuple(found)


def _noise_factor(windows: list[Observation], model: ImagingModel, layout: Layout) -> float:
    """Their strength of noise over the model's. It is 1 unless they clearly differ."""
    tolerance = max(_OWN_NOISE, _CHANCE_IN_NOISE / sum(each.values[0].size for each in windows) ** 0.5)
    own = NoiseSample(without_specks(windows, model.intensities), [0] * len(windows), layout.frame.shape)
    factor = noise_ratio(own, model.noise, model.intensities)
    return factor if abs(np.log(factor)) > tolerance else 1.0


def _margin_share(window: Observation) -> float:
    """Of the planes that are not blank."""
    shares = window.kept.mean(axis=(0, 2, 3))
    return float(np.mean(shares * (shares < 1)))


def _valid(windows: list[Observation], options: ModelOptions) -> list[Observation]:
    """The channels as the solver will see them, without the margins that would mislead an estimate."""
    if options.colour == "luminance":
        with np.errstate(all="ignore"):
            windows = [window.luminance() for window in windows]
    has_noise = Part.NOISE in options.parts or options.noise
    return without_margins(windows) if Part.INVALID_PIXELS in options.parts and has_noise else windows
