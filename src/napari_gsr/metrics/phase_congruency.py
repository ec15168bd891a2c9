"""Kovesi's phase congruency, with the filter bank that FSIM prescribes."""

import numpy as np
from scipy import fft

_WAVELENGTHS = (6, 12, 24, 48)
_ORIENTATIONS = 4
_BANDWIDTH = np.log(0.55)
_ANGULAR_WIDTH = np.pi / _ORIENTATIONS / 1.2
# Noise energy is Rayleigh distributed. This is its mean plus two deviations, over Kovesi's empirical 1.7.
_NOISE_MARGIN = (np.sqrt(np.pi / 2) + 2 * np.sqrt(2 - np.pi / 2)) / 1.7


def phase_congruency(plane: np.ndarray) -> np.ndarray:
    """From 0 to 1: how well the scales agree in phase at each pixel, which marks edges and lines at any contrast."""
    down, across = np.meshgrid(*(fft.fftfreq(n) * n / max(n - n % 2, 1) for n in plane.shape), indexing="ij")
    radius, angle = np.maximum(np.hypot(down, across), 1e-12), np.arctan2(-down, across)
    bands = np.stack([np.exp(-0.5 * (np.log(radius * length) / _BANDWIDTH) ** 2) for length in _WAVELENGTHS])
    bands /= 1 + (radius / 0.45) ** 30
    spectrum = fft.fft2(plane)
    energy, amplitude = np.zeros(plane.shape), np.zeros(plane.shape)
    for direction in np.arange(_ORIENTATIONS) * np.pi / _ORIENTATIONS:
        turn = (angle - direction + np.pi) % (2 * np.pi) - np.pi
        filters = bands * np.exp(-0.5 * (turn / _ANGULAR_WIDTH) ** 2)
        responses = fft.ifft2(spectrum * filters)
        together = responses.sum(axis=0)
        aligned = responses * together.conj() / (np.abs(together) + 1e-4)
        # The finest scale responds mostly to noise, so its median gives the noise's power.
        power = np.median(np.abs(responses[0]) ** 2) / np.log(2) / (np.sum(filters[0] ** 2) + 1e-300)
        noise = np.sqrt(power * plane.size * np.sum(fft.ifft2(filters.sum(axis=0)).real ** 2))
        energy += np.maximum((aligned.real - np.abs(aligned.imag)).sum(axis=0) - _NOISE_MARGIN * noise, 0)
        amplitude += np.abs(responses).sum(axis=0)
    return energy / (amplitude + 1e-12)
