"""Deblurring a dim picture: it is denoised, and then sharpened by Richardson and Lucy's iteration."""

from dataclasses import replace

import numpy as np

from ....solver.likelihoods.poisson import richardson_lucy
from ... import fitted
from ...model.imaging import ImagingModel
from ...model.units import WHITE, Units
from ...observation import Observation
from ...settings import Settings
from ...tile import Block, Tile
from ..denoising.plan import plan_denoising
from ..plan import Plan, Problem
from .data_term import usable_pixels


def plan_dim_deblurring(model: ImagingModel, given: Settings) -> Plan:
    assert model.blur
    psf, units = model.blur.psf, Units(model.intensities, model.noise)
    denoising = plan_denoising(model, given, margin=model.halo)
    values = fitted.DimDeblurring

    def read(tile: Tile) -> Observation | None:
        observed = denoising.read(tile)
        return observed and replace(observed, known=usable_pixels(observed.in_units(units), units, psf)[1])

    def sharpened(denoised: np.ndarray) -> np.ndarray:
        image = units.to_solver(denoised, np.ones(denoised.shape, bool))
        black = min(image.min(), 0) - values.headroom * WHITE
        light = richardson_lucy(model.operator(image.shape), image - black, values.steps)
        return np.maximum(units.to_user(black + light), model.bounds.floor)

    def problem(block: Block) -> Problem:
        inner = denoising.problem(block)
        return replace(inner, to_result=lambda estimate: sharpened(inner.to_result(estimate)))

    return replace(denoising, read=read, problem=problem)
