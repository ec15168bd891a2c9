"""PSFs with depth, from the optics: the scalar diffraction integral over the pupil, as by Gibson and Lanni."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...notes import Note
from ..inputs.psfs import LARGEST_PSF
from .description import described
from .sampling import MixedUnitsError, check_voxels, checked, checked_voxel_size, evenly
from .z_direction import Z_DIRECTIONS, ZDirection

# How far the default shapes reach, in axial resolutions and at the most in voxels. A widefield PSF that is cut off
# within the stack leaves bright and dark layers.
_WIDEFIELD_REACH, _CONFOCAL_REACH, _MOST_PLANES, _MOST_PIXELS = 26, 3, 48, 80
# A Gaussian sheet has a five-hundredth of its peak at this many times its thickness from the middle.
_SHEET_REACH = 1.5
# Any microscope's voxels are within these multiples of the wavelength; nanometres beside micrometres are not.
_FINEST_VOXEL, _COARSEST_VOXEL, _DEEPEST = 0.004, 100, 5000
# In Airy units: ten times the widest pinhole.
_WIDEST_SPACING = 200


@described
def widefield(
    wavelength: float,
    na: float,
    voxel_size: Sequence[float],
    *,
    immersion_index: float = 1.515,
    sample_index: float | None = None,
    depth: float = 0,
    shape: Sequence[int] | None = None,
    z_direction: ZDirection | None = None,
) -> np.ndarray:
    """The PSF of a widefield fluorescence microscope, with axes z, y, x, centred on its brightest plane.

    Parameters
    ----------
    wavelength : float
        Of the emitted light, in vacuum.
    na : float
        The objective's numerical aperture.
    voxel_size : (z, y, x)
        At the sample, in the unit of `wavelength`.
    immersion_index, sample_index : float
        Refractive indices. That of the sample is by default the immersion's.
    depth : float
        Of the specimen below the coverslip, in the unit of `wavelength`. It matters if the indices differ.
    shape : (z, y, x), optional
        By default, enough to hold the haze that matters.
    z_direction : {"away", "towards"}, optional
        Whether the stack's planes run away from the objective, into the specimen, or towards it. It matters if the
        indices differ, and is by default "away".

    Returns
    -------
    ndarray, shape (z, h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> psf = gsr.psf.widefield(520, 1.3, (250, 100, 100), shape=(11, 21, 21))  # lengths in nm
    >>> psf.shape, round(float(psf.sum()), 6)
    ((11, 21, 21), 1.0)
    """
    lens = _checked_lens(wavelength, na, voxel_size, immersion_index, sample_index, depth)
    planes, rows, columns = lens.shape(shape, _WIDEFIELD_REACH)
    radii = lens.radii(rows, columns)
    return lens.sampled(radii, lens.intensity(lens.wavelength, lens.heights(planes, z_direction), radii), rows, columns)


@described
def confocal(
    wavelength: float,
    na: float,
    voxel_size: Sequence[float],
    *,
    excitation: float,
    pinhole: float = 1.0,
    pinhole_spacing: float | None = None,
    immersion_index: float = 1.515,
    sample_index: float | None = None,
    depth: float = 0,
    shape: Sequence[int] | None = None,
    z_direction: ZDirection | None = None,
) -> np.ndarray:
    """The PSF of a laser-scanning confocal microscope or, with a `pinhole_spacing`, of a spinning disk.

    Parameters
    ----------
    wavelength : float
        Of the emitted light, in vacuum.
    na : float
        The objective's numerical aperture.
    voxel_size : (z, y, x)
        At the sample, in the unit of `wavelength`.
    excitation : float
        The laser's wavelength, in the unit of `wavelength`.
    pinhole : float
        Its diameter in Airy units.
    pinhole_spacing : float, optional
        The distance between the centres of a disk's neighbouring pinholes, in Airy units.
    immersion_index, sample_index, depth, shape, z_direction
        As for `widefield`.

    Returns
    -------
    ndarray, shape (z, h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> gsr.psf.confocal(520, 1.3, (250, 80, 80), excitation=488, shape=(9, 15, 15)).shape
    (9, 15, 15)
    """
    lens = _checked_lens(wavelength, na, voxel_size, immersion_index, sample_index, depth)
    excitation, pinhole = checked("excitation", excitation, 1e-12, 1e12), checked("pinhole", pinhole, 0, 20)
    if not 0.25 <= excitation / lens.wavelength <= 4:
        raise MixedUnitsError(
            f"excitation {excitation:g} is far from wavelength {wavelength:g}. Give both in the same unit."
        )
    airy_unit = 1.22 * lens.wavelength / lens.na
    opening = pinhole * 0.61 * lens.wavelength / lens.na
    if pinhole_spacing is not None:
        if not pinhole < checked("pinhole_spacing", pinhole_spacing, 0, np.inf) <= _WIDEST_SPACING:
            said = (
                "{option.pinhole_spacing} must be more than the pinhole, {pinhole:g}, and at most {most}, not "
                "{given:g}. Give both in Airy units; a spinning disk has 5 to 10 times its pinhole."
            )
            raise ValueError(Note(said, pinhole=pinhole, most=_WIDEST_SPACING, given=pinhole_spacing))
        return _spinning_disk(lens, excitation, opening, pinhole_spacing * airy_unit, shape, z_direction)
    planes, rows, columns = lens.shape(shape, _CONFOCAL_REACH * max(pinhole, 1) ** 0.5)
    heights = lens.heights(planes, z_direction)
    radii, wider = lens.radii(rows, columns), lens.radii(rows, columns, beyond=opening)
    detected = lens.intensity(lens.wavelength, heights, wider) @ _arcs_within(opening, radii, wider).T
    return lens.sampled(radii, lens.intensity(excitation, heights, radii) * detected, rows, columns)


@described
def light_sheet(
    wavelength: float,
    na: float,
    voxel_size: Sequence[float],
    *,
    thickness: float,
    immersion_index: float = 1.333,
    sample_index: float | None = None,
    depth: float = 0,
    shape: Sequence[int] | None = None,
    z_direction: ZDirection | None = None,
) -> np.ndarray:
    """The PSF of a light-sheet microscope with a Gaussian sheet. z is the axis of the detection objective.

    Parameters
    ----------
    wavelength : float
        Of the emitted light, in vacuum.
    na : float
        The detection objective's numerical aperture.
    voxel_size : (z, y, x)
        At the sample, in the unit of `wavelength`.
    thickness : float
        The full width at half maximum of the sheet's intensity, in the unit of `wavelength`.
    immersion_index, sample_index, depth, shape, z_direction
        As for `widefield`, but the immersion is by default water.

    Returns
    -------
    ndarray, shape (z, h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> gsr.psf.light_sheet(520, 0.8, (500, 160, 160), thickness=2000, shape=(11, 21, 21)).shape
    (11, 21, 21)
    """
    lens = _checked_lens(wavelength, na, voxel_size, immersion_index, sample_index, depth)
    if not 0.25 <= checked("thickness", thickness, 1e-12, 1e12) / lens.wavelength <= _DEEPEST:
        raise MixedUnitsError(
            f"A thickness of {thickness:g} does not go with a wavelength of {wavelength:g}. Give both in the same unit."
        )
    reach = min(_SHEET_REACH * thickness / lens.axial_resolution, _WIDEFIELD_REACH)
    planes, rows, columns = lens.shape(shape, reach, whole_cone=True)
    heights, radii = lens.heights(planes, z_direction), lens.radii(rows, columns)
    sheet = 0.5 ** (2 * (heights - heights[planes // 2]) / thickness) ** 2
    return lens.sampled(radii, sheet[:, None] * lens.intensity(lens.wavelength, heights, radii), rows, columns)


def axial_resolution(wavelength: float, na: float, immersion_index: float) -> float:
    """The distance from the focus to the first dark point along the axis."""
    return wavelength / (immersion_index - (immersion_index**2 - na**2) ** 0.5)


def _spinning_disk(
    lens: "_Lens",
    excitation: float,
    opening: float,
    spacing: float,
    shape: Sequence[int] | None,
    z_direction: ZDirection | None,
) -> np.ndarray:
    """The camera sees the emitted light, times the share of the scan in which the point is lit and a pinhole is there.

    That share is the laser's focus convolved with the hexagonal array of pinholes. The six nearest are spread over
    their ring, and the rest over the plane beyond the area of those seven cells.
    """
    planes, rows, columns = lens.shape(shape, _WIDEFIELD_REACH)
    cell = 3**0.5 / 2 * spacing**2
    rim = max((7 * cell / np.pi) ** 0.5, spacing + opening)
    heights = lens.heights(planes, z_direction)
    radii, wider = lens.radii(rows, columns), lens.radii(rows, columns, beyond=rim)
    opening = max(opening, 2 * wider[1])
    ring = _arcs_within(spacing + opening, radii, wider) - _arcs_within(spacing - opening, radii, wider)
    open_share = np.pi * opening**2 / cell
    near = _arcs_within(opening, radii, wider) + 6 * opening / (4 * spacing) * ring
    near -= open_share * _arcs_within(rim, radii, wider)
    # By Parseval's theorem, the sum over all rings is the same in every plane.
    all_rings = np.pi / wider[1] * (lens.ray_count(excitation, heights, wider) * excitation / (2 * np.pi)) ** 2 / 2
    passed = lens.intensity(excitation, heights, wider) @ near.T + open_share * all_rings
    return lens.sampled(radii, lens.intensity(lens.wavelength, heights, radii) * passed.clip(0), rows, columns)


def _arcs_within(opening: float, centres: np.ndarray, rings: np.ndarray) -> np.ndarray:
    """Half the length of each ring that lies in a hole of this radius, with a row for each distance of the hole."""
    squares = centres[:, None] ** 2 + rings**2 - max(opening, 2 * rings[1]) ** 2
    return np.arccos(np.clip(squares / (2 * centres[:, None] * rings + 1e-30), -1, 1)) * rings


@dataclass(frozen=True)
class _Lens:
    wavelength: float
    na: float
    voxel: np.ndarray
    immersion: float
    sample: float
    depth: float

    @property
    def aperture(self) -> float:
        """Steeper rays than this do not leave the sample."""
        return min(self.na, self.sample) if self.depth else self.na

    @property
    def axial_resolution(self) -> float:
        return axial_resolution(self.wavelength, self.aperture, self.immersion)

    def shape(self, given: Sequence[int] | None, reach: float, whole_cone: bool = False) -> list[int]:
        if given is not None:
            if np.ndim(given) != 1 or len(given) != 3:
                raise ValueError(f"shape must be three whole numbers, along z, y and x, not {given!r}.")
            return check_voxels([int(checked("shape", size, 1, LARGEST_PSF, int)) for size in given])
        height = reach * self.axial_resolution + self.depth * abs(self.immersion - self.sample) / 2
        width = height * min(np.tan(np.arcsin(min(self.aperture / self.immersion, 1))), 2)
        width *= 1 if whole_cone else min(reach / 7, 1)
        halves = np.ceil([height, width + self.wavelength / self.na, width + self.wavelength / self.na] / self.voxel)
        return (2 * np.minimum(halves, [_MOST_PLANES, _MOST_PIXELS, _MOST_PIXELS]).astype(int) + 1).tolist()

    def heights(self, planes: int, direction: ZDirection | None) -> np.ndarray:
        """Of the nominal focus below the coverslip, around the one at which the point looks brightest."""
        if direction not in (None, *Z_DIRECTIONS):
            raise ValueError(f'z_direction must be "away" or "towards" (the objective), not {direction!r}.')
        focus, step = self.depth, -self.voxel[0] if direction == "towards" else self.voxel[0]
        if self.depth and self.sample != self.immersion:
            spread = 2 * self.depth * abs(self.immersion / self.sample - 1) + self.depth * 0.3 + self.axial_resolution
            tried = self.depth + np.linspace(-spread, spread, int(min(40 * spread / self.axial_resolution, 4000)) | 1)
            focus = tried[np.argmax(self.intensity(self.wavelength, tried, np.zeros(1)))]
        return focus + (np.arange(planes) - planes // 2) * step

    def radii(self, rows: int, columns: int, beyond: float = 0.0) -> np.ndarray:
        furthest = np.hypot((rows / 2 + 1) * self.voxel[1], (columns / 2 + 1) * self.voxel[2]) + beyond
        return np.linspace(0, furthest, int(np.clip(30 * furthest * self.na / self.wavelength, 100, 2000)))

    def ray_count(self, wavelength: float, heights: np.ndarray, radii: np.ndarray) -> int:
        """Of the rings of the pupil, which `intensity` sums over."""
        turns = (radii[-1] * self.aperture + (np.ptp(heights) + self.depth) * self.immersion) / wavelength
        return int(np.clip(8 * turns, 200, 3000))

    def intensity(self, wavelength: float, heights: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """With a row for each height and a column for each radius."""
        number = 2 * np.pi / wavelength
        sines = (evenly(self.ray_count(wavelength, heights, radii)) + 0.5) * self.aperture
        paths = self.depth * np.sqrt(np.abs(self.sample**2 - sines**2)) - np.outer(
            heights, np.sqrt(self.immersion**2 - sines**2)
        )
        return np.abs((np.exp(1j * number * paths) * sines) @ special.j0(number * np.outer(sines, radii))) ** 2

    def sampled(self, radii: np.ndarray, profiles: np.ndarray, rows: int, columns: int) -> np.ndarray:
        """Summed over each pixel."""
        samples = int(np.clip(8 * self.voxel[1:].max() * self.na / self.wavelength, 3, 15)) | 1
        down, across = (
            ((np.arange(size) - size // 2)[:, None] + evenly(samples)) * step
            for size, step in zip((rows, columns), self.voxel[1:], strict=True)
        )
        distances = np.hypot(down[:, :, None, None], across)
        psf = np.stack([np.interp(distances, radii, profile).sum(axis=(1, 3)) for profile in profiles])
        return psf / psf.sum()


def _checked_lens(
    wavelength: float, na: float, voxel_size: Sequence[float], immersion: float, sample: float | None, depth: float
) -> _Lens:
    wavelength, voxel = checked("wavelength", wavelength, 1e-12, 1e12), checked_voxel_size("voxel_size", voxel_size)
    na, immersion = checked("na", na, 0.001, 2), checked("immersion_index", immersion, 1, 2)
    sample, depth = (
        immersion if sample is None else checked("sample_index", sample, 1, 2),
        checked("depth", depth, 0, 1e12),
    )
    if na >= immersion:
        raise ValueError(
            f"An NA of {na:g} needs an immersion of higher refractive index, not {immersion:g}. Check both: air has "
            "1.0, water 1.33, glycerol 1.47 and oil 1.515."
        )
    relative = voxel / wavelength
    if relative.min() < _FINEST_VOXEL or relative.max() > _COARSEST_VOXEL or voxel.max() > 200 * voxel.min():
        sizes = " × ".join(f"{each:g}" for each in voxel)
        raise MixedUnitsError(
            f"A wavelength of {wavelength:g} does not go with voxels of {sizes}. Give all in the same unit."
        )
    if depth > _DEEPEST * wavelength:
        raise MixedUnitsError(
            f"A depth of {depth:g} does not go with a wavelength of {wavelength:g}. Give both in the same unit."
        )
    return _Lens(wavelength, na, voxel, immersion, sample, depth)
