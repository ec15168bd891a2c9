"""Deconvolution in three dimensions."""

from typing import Any

import numpy as np

from ....solver.group_step import Shrinkage
from ....solver.interpolation import from_neighbours
from ....solver.operators.photon_blur import PhotonBlur
from ....solver.threads import Workers
from ...estimates.axial import AxialCorrelation
from ...estimates.stop_band import in_focus
from ...observation import Observation
from ...settings import Settings
from ...units import Levels, PhotonUnits, Units
from .. import presets, schedule
from ..problem import ChannelSet, Choice, group_reach
from .data_term import screened_counts
from .findings import TOO_SMALL, Evidence, Examination, Findings, insists
from .problem import Deblurring
from .trust import NO_BLUR, Verdict
from .volume_trust import find_volume_blur, judge_volume

# Fitted to the PSNR of widefield and confocal stacks of 8 to 5,000 photons. μ follows the sum of the PSF's squares,
# which says how firmly the data hold one voxel; the threshold, in standard deviations of the noise, follows μ.
_WIDEFIELD_SQUARES, _WIDEFIELD_MU, _MU_EXPONENT, _MU_RANGE = 5.8e-4, 0.02, 0.57, (0.015, 0.6)
_WIDEFIELD_LEVEL, _LEVEL_EXPONENT = 48, -0.22
_ITERATIONS, _DATA_STEPS = 14, 5
# Bright data can go further before noise shows: so many more first steps for each doubling of the photons beyond these.
_FIRST_STEPS_PER_DOUBLING, _DIM, _MOST_FIRST_STEPS = 4, 25, 40
_DEPTH = schedule.Depth(planes=3, stride=2, radius=3, window_size=10)
# Light from further than this, in pixels and in planes, is left to the open boundary.
_WIDEST_HALO, _DEEPEST_HALO = 40, 20


class Deconvolution(Deblurring):
    """Of a stack whose PSFs have depth."""

    sample_edge, sample_depth, tile_depth = 128, 12, 128
    has_heavy_tiles = True

    def __init__(self, settings: Settings, *inputs: Any) -> None:
        super().__init__(settings, *inputs)
        self.needs_noise = True
        if settings.colour == "luminance":
            raise ValueError("A stack cannot be deconvolved by its luminance alone. Set colour to 'rgb' or 'separate'.")

    def examine(self, sample: list[Observation], levels: Levels, psf: np.ndarray | None) -> Examination:
        evidence = Evidence(sample, levels, psf)
        verdict = self._verdict(psf, evidence)
        offsets, floor = evidence.offsets(in_focus(verdict.psf)), 0.0 if evidence.is_never_negative else -np.inf
        findings = Findings(verdict.psf, verdict.words, offsets=offsets, ceiling=evidence.ceiling, floor=floor)
        return levels, findings, verdict.caveat

    def _verdict(self, psf: np.ndarray | None, evidence: Evidence) -> Verdict:
        if evidence.spectrum is None:
            return Verdict(NO_BLUR[None], "no blur", caveat=TOO_SMALL) if psf is None else Verdict(psf)
        blocks = [from_neighbours(block.astype(np.float32), np.isfinite(block), 0) for block in evidence.blocks]
        axial = AxialCorrelation(blocks)
        if psf is None:
            return find_volume_blur(evidence.spectrum, evidence.greys, axial, self.find_blur)
        return judge_volume(psf, evidence.spectrum, axial, insists(self.settings))

    def depth(self, measured: ChannelSet) -> schedule.Depth:
        return _DEPTH

    def units(self, measured: ChannelSet) -> Units:
        return PhotonUnits(measured.levels, measured.findings.floor == 0)

    def choose(self, units: Units, measured: ChannelSet) -> Settings:
        mu = _usual_mu(measured.findings.psf)
        level = units.sigma * _WIDEFIELD_LEVEL * (mu / _WIDEFIELD_MU) ** _LEVEL_EXPONENT
        lam, mu = presets.following(self.settings, presets.lam_for(level, mu), mu)
        return presets.filled(self.settings, _DEPTH, lam, mu, _ITERATIONS, patch_size=5)

    def halo(self, choice: Choice) -> tuple[int, int]:
        depth, *widths = (size // 2 for size in choice.measured.findings.psf.shape)
        return group_reach(choice.used) + min(max(widths), _WIDEST_HALO), _DEPTH.reach + min(depth, _DEEPEST_HALO)

    def plan(self, observation: Observation, choice: Choice, workers: Workers) -> schedule.Plan:
        units, used, findings = choice.units, choice.used, choice.measured.findings
        assert isinstance(units, PhotonUnits) and used.iterations
        counts, known, clipped = screened_counts(observation, units, findings)
        gentleness = (_WIDEFIELD_MU / _usual_mu(findings.psf)) ** 0.5
        first = _DATA_STEPS + _FIRST_STEPS_PER_DOUBLING * gentleness * np.log2(max(units.photons / _DIM, 1))
        operator = PhotonBlur(
            counts,
            known,
            clipped,
            findings.psf,
            units.sigma,
            used.boundary == "periodic" and observation.box == self.layout.frame,
            workers,
            (int(min(first, _MOST_FIRST_STEPS)), _DATA_STEPS),
        )
        frame = np.zeros(operator.shape[1:], bool)
        frame[operator.frame] = True
        level = schedule.threshold(used)
        shrinkage = Shrinkage(level, centred=True, accuracy=3, flatten_mean=True)
        stage = schedule.Stage(schedule.grouping_of(used), shrinkage, level, used.iterations, wanted=frame)
        return schedule.plan(operator, [stage], observation.box, used, self.settings, _DEPTH, settle=False)


def _usual_mu(psf: np.ndarray) -> float:
    return float(np.clip(_WIDEFIELD_MU * (np.square(psf).sum() / _WIDEFIELD_SQUARES) ** _MU_EXPONENT, *_MU_RANGE))
