"""Which likelihood a blurred image gets."""

from ...model.imaging import ImagingModel
from ...settings import Settings
from ..denoising.plan import plan_denoising
from ..plan import Plan
from .counts import plan_counted_planes, plan_counted_volumes, plan_richardson_lucy
from .least_squares import plan_least_squares


def plan_deblurring(model: ImagingModel, given: Settings) -> Plan:
    assert model.blur
    psf, has_noise = model.blur.psf, model.noise.sigma or model.noise.gain
    if given.method == "richardson-lucy":
        return plan_richardson_lucy(model, given)
    if psf.size == 1 and has_noise and not given.is_published and given.lam is None:
        return plan_denoising(model, given)
    if psf.ndim == 3:
        return plan_counted_volumes(model, given)
    return (plan_counted_planes if model.blur.is_counted else plan_least_squares)(model, given)
