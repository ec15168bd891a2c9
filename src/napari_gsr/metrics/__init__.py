"""Measures of how close an image is to a reference."""

from .feature_similarity import fsim
from .signal_to_noise import isnr, psnr

__all__ = ["fsim", "isnr", "psnr"]
