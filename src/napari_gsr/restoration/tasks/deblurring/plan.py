"""Which likelihood a blurred image gets."""

from ...model.imaging import ImagingModel
from ...settings import BASELINE, Settings
from ..denoising.plan import plan_denoising
from ..plan import Plan
from .least_squares import plan_least_squares
from .planes import plan_planes
from .richardson_lucy import plan_richardson_lucy
from .volumes import plan_volumes


def plan_deblurring(model: ImagingModel, given: Settings) -> Plan:
    assert model.blur
    psf, has_noise = model.blur.psf, model.noise.sigma or model.noise.gain
    if given.method == BASELINE:
        return plan_richardson_lucy(model, given)
    if psf.size == 1 and has_noise and not given.is_published and given.lam is None:
        return plan_denoising(model, given)
    if psf.ndim == 3:
        return plan_volumes(model, given)
    return (plan_planes if model.blur.is_counted else plan_least_squares)(model, given)
