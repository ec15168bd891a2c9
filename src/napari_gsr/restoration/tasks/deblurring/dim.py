"""Deblurring a dim picture: it is denoised, and then sharpened by Richardson and Lucy's iteration."""

from dataclasses import replace

import numpy as np

from ....solver.likelihoods.poisson import richardson_lucy
from ... import fitted
from ...block import Block
from ...model.imaging import ImagingModel
from ...model.units import WHITE, Units
from ...settings import Settings
from ..denoising.plan import plan_denoising
from ..plan import Plan, Problem


def plan_dim_deblurring(model: ImagingModel, given: Settings) -> Plan:
    units = Units(model.intensities, model.noise)
    denoising = plan_denoising(model, given, margin=model.halo)
    values = fitted.DimDeblurring

    def sharpened(denoised: np.ndarray) -> np.ndarray:
        image = units.to_solver(denoised, np.ones(denoised.shape, bool))
        black = min(image.min(), 0) - values.headroom * WHITE
        light = richardson_lucy(model.operator(image.shape), image - black, values.steps)
        return np.maximum(units.to_user(black + light), model.bounds.floor)

    def problem(block: Block) -> Problem:
        inner = denoising.problem(block)
        return replace(inner, to_result=lambda estimate: sharpened(inner.to_result(estimate)))

    return replace(denoising, problem=problem)
