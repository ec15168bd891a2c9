"""An image's mean power spectrum, and how well a blur explains it.

A sharp picture's power falls as a power of the frequency, a little differently in each direction. Blur multiplies that
by |H|², and noise adds a floor. The model is fitted by Whittle's likelihood.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from ....solver.filters import hann, periodograms
from ....solver.threads import serial_blas
from ... import fitted
from ...model.noise import Grain
from ...model.noise_spectrum import grain_spectrum

SMALLEST_WINDOW = 24
_MOST_WINDOWS, _MOST_FREQUENCIES = 100, 2400
# The fitted values, in order: log power, exponent, four for direction, further Gaussian variance, log noise power.
_EXPONENT, _SOFTNESS, _NOISE = 1, 6, 7
# What it costs to leave the usual values.
_STIFFNESS = np.array([0, 2e-3, 2e-3, 2e-3, 2e-3, 2e-3, 0, 0])
_ROUNDS = 9
# The noise's variance may be estimated too low by this factor. A window's edges leak less than that power.
_NOISE_MARGIN, _LEAST_POWER = 2, 1e-8
# Fewer frequencies than this share differ too much by chance.
_LEAST_SIGNAL_SHARE = 0.05
# What the chance in real noise costs any fit. Added power has none, which would make small differences look large.
_COST_OF_NOISE = 0.025


class Spectrum:
    """Of planes that span about 0–1 and whose `gaps` have been filled.

    The noise has this variance and `grain`. Its coloured part is known, and its white part is fitted. What no spectrum
    describes, such as JPEG's error, is hidden under white power that is `added`. So is what an earlier denoiser has
    made up, which shows at the finest frequencies if the PSF `is_stopped` there.
    """

    def __init__(
        self,
        planes: list[np.ndarray],
        gaps: list[np.ndarray],
        noise: float,
        grain: Grain,
        added: float,
        is_stopped: bool,
    ) -> None:
        smallest = min(min(plane.shape) for plane in planes)
        self.edge = edge = 128 if smallest >= 250 else min(smallest // 8 * 8, 64)
        windows = _windows(planes, gaps, edge)
        # All frequencies, laid out as by rfft2.
        self.full = periodograms(windows).mean(axis=0)
        self.full += 1e-10 * self.full.max() + 1e-14

        down, across = np.meshgrid(fft.fftfreq(edge), fft.rfftfreq(edge), indexing="ij")
        radius = np.hypot(down, across)
        self._finest = float(np.median(self.full[radius > 0.4]))
        expected = noise * grain_spectrum(grain, down[:, 0], across[0])
        coloured = np.maximum(expected - noise * (1 - sum(each[0] for each in grain)), 0)
        values, finest_noise = fitted.PsfCheck, float(np.median(expected[radius > 0.4]))
        self.is_denoised = is_stopped and not added and self._finest > max(_NOISE_MARGIN * finest_noise, _LEAST_POWER)
        if is_stopped:
            added = max(
                added, values.over_finest * self._finest * self.is_denoised, values.least_noise**2 - self._finest
            )
        self.full += added
        self._hidden_cost = _COST_OF_NOISE * added / (added + self._finest)
        # The axes are left out: upright edges, frames and a sensor's rows and columns all crowd onto them.
        usable = (radius >= 2.5 / edge) & (radius <= 0.55) & (np.abs(down) > 1.5 / edge) & (across > 1.5 / edge)
        weights = usable / np.sqrt(radius + 1e-9)
        share = np.minimum(weights * _MOST_FREQUENCIES / weights.sum(), 1)
        self._chosen = np.random.default_rng(0).random(share.shape) < share
        self.weights = weights[self._chosen] / share[self._chosen]
        self.weights = (self.weights / self.weights.sum()).astype(np.float32)
        self.radius, self.power = radius[self._chosen], self.full[self._chosen].astype(np.float32)
        self._coloured, self._noise = coloured[self._chosen].astype(np.float32), expected[self._chosen]
        self.floor = float(np.median(self.power[self.radius >= np.quantile(self.radius, 0.75)]))
        turn = np.arctan2(down, across)[self._chosen]
        directions = [wave(n * turn) for n in (2, 4) for wave in (np.cos, np.sin)]
        terms = [np.ones_like(turn), -np.log(10 * self.radius), *directions, -((2 * np.pi * self.radius) ** 2)]
        self._terms = np.array(terms, np.float32)
        self._products = (self._terms[:, None] * self._terms).reshape(-1, len(turn))
        lags = fft.irfft(np.abs(fft.rfft(hann(edge), 2 * edge)) ** 2)
        self._lags = (lags / lags[0]).astype(np.float32)
        self.skew = skewness = skew(windows)
        self.is_bright_on_dark = skewness > fitted.Scenes.skew_of_scenes
        self.pointlike = float(
            np.clip(
                (skewness - fitted.Scenes.skew_of_scenes)
                / (fitted.Scenes.skew_of_points - fitted.Scenes.skew_of_scenes),
                0,
                1,
            )
        )
        self._shallowest = fitted.Scenes.shallowest * (1 - self.pointlike)

    def is_mostly_noise(self, factor: float) -> bool:
        """Whether even the lowest frequencies have less than this many times the power of the highest."""
        return bool(self.power[self.radius <= np.quantile(self.radius, 0.02)].mean() < factor * self.floor)

    def is_dim(self, psf: np.ndarray) -> bool:
        """Whether there is little but noise at the frequencies that a few of Richardson and Lucy's steps leave weak.

        Each step restores the share |H|² of what is still missing.
        """
        passed, values = self.passed(psf), fitted.CountedPlanes
        weights = self.weights * passed * (1 - passed) ** values.plain_steps
        least = 1 + float(self._noise.mean()) ** 0.5 / values.sigma_per_signal
        return bool(weights @ self.power < least * (weights @ self._noise))

    def signal_share(self) -> float:
        """Of the frequencies, by their weight in a cost, those at which the scene stands out. It is never zero."""
        is_signal = self.power > fitted.BlindSearch.least_signal * (self.floor + self._coloured)
        return max(float(self.weights @ is_signal), _LEAST_SIGNAL_SHARE)

    def passed(self, psf: np.ndarray) -> np.ndarray:
        """|H|² at the spectrum's frequencies, smoothed as the windows smooth it. The planes of a PSF add up."""
        times = -(-2 * max(psf.shape[-2:]) // self.edge)
        size = times * self.edge
        lags = np.abs(fft.fftfreq(size, 1 / size)).astype(int)
        fading = self._lags[np.minimum(lags, self.edge)]
        power = np.abs(fft.rfft2(psf.astype(np.float32), (size, size))) ** 2
        power = power.reshape(-1, *power.shape[-2:]).sum(axis=0)
        overlap = fft.irfft2(power / power[0, 0])
        overlap *= np.outer(fading, fading)
        return np.maximum(fft.rfft2(overlap).real[::times, ::times][self._chosen], 1e-9)

    def costs(self, psfs: Sequence[np.ndarray], softened: bool = True, as_points: bool = False) -> np.ndarray:
        """The mean deviance of each PSF's best fit. `softened` lets the image be softer than the PSF would make it.

        `as_points` expects a flat spectrum, which crowded points have although they show little skew.
        """
        return self._fits(psfs, softened, as_points)[0]

    def wiener_powers(self, psf: np.ndarray) -> tuple[float, float]:
        """Of the scene that fits: what Wiener's filter would lose, and the squared slopes of what it would keep."""
        scene, noise = (each[0] for each in self._parts(self._fits([psf], False, False)[1]))
        signal = scene * self.passed(psf)
        kept, slopes = signal / (signal + noise + self._coloured), (2 * np.sin(np.pi * self.radius)) ** 2
        # The weights of a cost favour low frequencies by this root.
        areas = self.weights * np.sqrt(self.radius)
        lost, left = (float(np.average(scene * each, weights=areas)) for each in (1 - kept, kept * slopes))
        return lost, left

    def _fits(self, psfs: Sequence[np.ndarray], softened: bool, as_points: bool) -> tuple[np.ndarray, np.ndarray]:
        shallowest = 0.0 if as_points else self._shallowest
        passed = np.array([self.passed(psf) for psf in psfs])
        usual, lowest, highest = np.zeros(8), np.full(8, -np.inf), np.full(8, np.inf)
        usual[_EXPONENT] = fitted.Scenes.usual_exponent * shallowest / fitted.Scenes.shallowest
        lowest[[_EXPONENT, _SOFTNESS]] = shallowest, 0
        highest[[_EXPONENT, _SOFTNESS]] = fitted.Scenes.steepest, (self.edge / 8) ** 2 * softened
        values, low = np.tile(usual, (len(psfs), 1)), self.radius <= np.quantile(self.radius, 0.05)
        values[:, _EXPONENT] = fitted.Scenes.usual_exponent
        values[:, 0] = np.log(self.power[low] / (passed[:, low] + 0.01) * (10 * self.radius[low]) ** 2.7).mean(axis=1)
        values[:, _NOISE] = np.log(np.quantile(self.power, 0.15))
        values[:, _SOFTNESS] = 0.25 * softened
        with serial_blas():
            for _ in range(_ROUNDS):
                slope, curvature = self._derivatives(values, passed)
                slope -= _STIFFNESS * (values - usual)
                values = _bounded_step(values, slope, curvature + np.diag(_STIFFNESS + 1e-5), lowest, highest)
            scenes, noises = self._parts(values)
            ratios = self.power / (scenes * passed + noises + self._coloured)
            capped = np.minimum(ratios, fitted.Scenes.peak)
            deviances = capped - np.log(capped) - 1 + (fitted.Scenes.peak - 1) * np.log(ratios / capped)
            return self._hidden_cost + deviances @ self.weights + (values - usual) ** 2 @ _STIFFNESS / 2, values

    def _parts(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        single = values.astype(np.float32)
        return np.exp(np.clip(single[:, :_NOISE] @ self._terms, -45, 30)), np.exp(single[:, _NOISE:].clip(-45, 30))

    def _derivatives(self, values: np.ndarray, passed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scene, noise = self._parts(values)
        signal = scene * passed
        total = signal + noise + self._coloured
        share, white, ratio = signal / total, noise / total, self.power / total
        pull = self.weights * (np.minimum(ratio, fitted.Scenes.peak) - 1)
        # The secant's slope where the model is far too low, so that a step there does not overshoot.
        above = np.maximum(ratio, np.float32(1.001))
        firmness = self.weights * (np.minimum(above, fitted.Scenes.peak) - 1) / np.log(above)
        slope = np.column_stack([(pull * share) @ self._terms.T, (pull * white).sum(axis=1)])
        curvature = np.empty((len(values), 8, 8))
        curvature[:, :7, :7] = ((firmness * share**2) @ self._products.T).reshape(-1, 7, 7)
        curvature[:, 7, :7] = curvature[:, :7, 7] = (firmness * share * white) @ self._terms.T
        curvature[:, 7, 7] = (firmness * white**2).sum(axis=1)
        return slope.astype(float), curvature


def _bounded_step(
    values: np.ndarray, slope: np.ndarray, curvature: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """Newton's step, taken again with the values that it would push past a bound held there."""
    holding, held = np.zeros((2, *values.shape))
    step = np.linalg.solve(curvature, slope[..., None])[..., 0]
    # One at a time, since holding the one changes which way the other goes.
    for index in (_EXPONENT, _SOFTNESS, _EXPONENT):
        allowed = (values + step).clip(lowest, highest)[:, index] - values[:, index]
        if (beyond := (np.abs(allowed - step[:, index]) > 1e-9) & (holding[:, index] == 0)).any():
            held[beyond, index], holding[beyond, index] = allowed[beyond], 1e6
            step = np.linalg.solve(curvature + holding[:, None] * np.eye(8), (slope + holding * held)[..., None])[
                ..., 0
            ]
    largest = np.abs(np.delete(step, _SOFTNESS, axis=1)).max(axis=1, keepdims=True)
    return np.clip(values + step / np.maximum(largest / 3, 1), lowest, highest)


def _windows(planes: list[np.ndarray], gaps: list[np.ndarray], edge: int) -> np.ndarray:
    """Of overlapping windows, those with the fewest gaps."""
    windows, shares = [], []
    most = max(int((_MOST_WINDOWS / len(planes)) ** 0.5), 2)
    for plane, unknown in zip(planes, gaps, strict=True):
        tops, lefts = (
            np.linspace(0, size - edge, min(-(-3 * (size - edge) // edge) + 1, most)).astype(int)
            for size in plane.shape
        )
        places = [np.s_[top : top + edge, left : left + edge] for top in tops for left in lefts]
        windows += [plane[place] for place in places]
        shares += [unknown[place].mean() for place in places]
    fewest = np.quantile(shares, 0.25)
    return np.array(windows)[np.array(shares) <= fewest + (0.05 if fewest else 0.01)]


def skew(windows: np.ndarray) -> float:
    """Of the middle frequencies. Bright points make it positive."""
    coarse = windows[:: len(windows) // 16 + 1]
    coarse = coarse[:, ::2, ::2] + coarse[:, 1::2, ::2] + coarse[:, ::2, 1::2] + coarse[:, 1::2, 1::2]
    band = (coarse - ndimage.uniform_filter(coarse, 7, axes=(1, 2))).astype(float)
    return float(np.mean(band * band * band) / (np.mean(band * band) + 1e-30) ** 1.5)
