"""Deblurring: of planes, and of volumes."""

from dataclasses import replace
from typing import Any

from ...arrays import real_array
from ...layout import Layout
from ...settings import Settings
from .given_psf import checked_psfs
from .problem import Deblurring
from .trust import BlurFinder
from .volumes import Deconvolution


def deblurring(settings: Settings, image: Any, mask: Any, psf: Any, find_blur: BlurFinder) -> Deblurring:
    """A PSF with depth acts along the stack axis, which is the last before the picture unless it is named."""
    psfs = checked_psfs(psf)
    has_depth = psfs[0][0].ndim == 3 if psfs else settings.stack_axis is not None
    if has_depth and settings.stack_axis is None:
        layout = Layout(tuple(real_array(image, "image").shape), settings.channel_axis)
        if not layout.stack_axes or layout.shape[layout.stack_axes[-1]] < 2:
            raise ValueError(
                f"The PSF has three axes, of shape {psfs[0][0].shape}, but the image, of shape {layout.shape}, has one "
                "plane. Give a PSF with two axes, such as this one's plane in focus, or a stack with z before y and x."
            )
        settings = replace(settings, stack_axis=layout.stack_axes[-1])
    return (Deconvolution if has_depth else Deblurring)(settings, image, mask, psfs, find_blur)
