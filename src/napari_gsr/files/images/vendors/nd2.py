"""Nikon ND2. Each stage position is a scene."""

import re
import warnings
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from ....description.image import Image
from ....description.modalities import Modality, modality_named
from ....description.optics import Optics, airy_units, exciting_line, joined_channels, positive, stated_optics
from ....description.units import calibrated
from ....restoration.psfs.z_direction import ZDirection
from ...limits import check_count, check_sizes
from .scenes import Frames, SceneFile, axes_named, with_channels

_IN_FRAME = ("C", "Y", "X", "S")
_LINE_THAT_IS_ON = re.compile(r"ExW:\s*([\d.]+);\s*Power:\s*([\d.]+);\s*(?:On|Active)\b")
_LAMP_THAT_IS_ON = re.compile(r"Shutter\((?:Lida|DIA)[^)]*\): (?:Active|Open)|Illuminator\([^)]*DIA[^)]*\): On")
# Between neighbouring pinholes of Yokogawa's disks of 50 µm, in µm.
_DISK_PINHOLE, _DISK_SPACINGS = 50, {"CSU-W1": 500, "CSU-X1": 250}


class Nd2(SceneFile):
    kind, library = "Nikon ND2", "nd2"

    def open(self, library: Any) -> Any:
        return library.ND2File(self.path)

    def names(self) -> list[str]:
        check_count(self.path, "images", count := self.file.sizes.get("P", 1))
        check_sizes(self.path, self.file.sizes.items())
        names = [point.name or "" for loop in self._loops("XYPosLoop") for point in loop.points]
        return names if len(names) == count else [""] * count

    def scene(self, index: int) -> Image:
        sizes = {code: size for code, size in self.file.sizes.items() if code != "P"}
        loops = {code: size for code, size in self.file.sizes.items() if code not in _IN_FRAME}
        outer = [code for code in sizes if code in loops]
        if (taken := self.file.attributes.sequenceCount) < (planned := prod(loops.values())):
            warnings.warn(f"{self.path} holds {taken} of its {planned} frames. The rest are read as 0.", stacklevel=2)

        def frame(*position: int) -> np.ndarray:
            at = dict(zip(outer, position, strict=True)) | {"P": index}
            number = np.ravel_multi_index([at[code] for code in loops], list(loops.values())) if loops else 0
            pixels = self.file.read_frame(int(number))
            # A colour camera's samples are stored as blue, green, red, and the library keeps that order.
            is_bgr = sizes.get("S", 1) > 2 and not self.file.is_legacy
            return pixels[..., [2, 1, 0, 3][: sizes["S"]]] if is_bgr else pixels

        data = Frames(self, list(sizes.values()), self.file.dtype, len(outer), frame)
        return self._described(Image(data, axes_named(list(sizes), {})))

    def _described(self, image: Image) -> Image:
        periods = self._loops("TimeLoop") + [each for loop in self._loops("NETimeLoop") for each in loop.periods]
        # The interval that was asked for is 0 for "as fast as possible".
        intervals = {period.periodDiff.avg or period.periodMs for period in periods}
        image = calibrated(image, {"t": (intervals.pop() / 1000, "s")} if len(intervals) == 1 else {})
        if not (channels := getattr(self.file.metadata, "channels", None)):
            warnings.warn(f"{self.path}: its pixel size and channel names cannot be read.", stacklevel=2)
            return image
        volume, own = channels[0].volume, [each.channel for each in channels]
        steps = zip("xyz", volume.axesCalibration, volume.axesCalibrated, strict=True)
        image = calibrated(image, {name: (step, "µm") for name, step, known in steps if known})
        optics = _optics(channels, self.file.text_info.get("description", ""))
        optics = optics if len(channels) == image.size("c") else optics.without_channels()
        optics = replace(optics, z_direction=self._z_direction() if "z" in image.names else None)
        colours = [bytes([each.color.r, each.color.g, each.color.b]) for each in own]
        return with_channels(replace(image, optics=optics), [each.name for each in own], colours)

    def _z_direction(self) -> ZDirection | None:
        """Nikon's "top" is the higher position of the focus drive."""
        return next(("away" if loop.bottomToTop else "towards" for loop in self._loops("ZStackLoop")), None)

    def _loops(self, kind: str) -> list[Any]:
        return [loop.parameters for loop in self.file.experiment if loop.type == kind]


def _optics(channels: list[Any], description: str) -> Optics:
    """A channel's fields hold what was set up once, and the file's `description` what the hardware reported.

    That has a part for each channel, under a heading if there are several.
    """
    parts = re.split(r"^Plane #\d+:", description, flags=re.MULTILINE)
    texts = parts[1:] or parts
    texts = texts if len(texts) == len(channels) else [""] * len(channels)
    return joined_channels(list(map(_of_channel, channels, texts)))


def _of_channel(channel: Any, text: str) -> Optics:
    lens, emission = channel.microscope, positive(channel.channel.emissionLambdaNm)
    lines = [line for line, power in _LINE_THAT_IS_ON.findall(text) if positive(power)]
    modality, na = _modality(lens.modalityFlags or [], text, emission), lens.objectiveNumericalAperture
    diameter, spacing, magnification = positive(lens.pinholeDiameterUm), None, positive(lens.objectiveMagnification)
    if modality == "spinning_disk":
        diameter = diameter or next(map(float, re.findall(r"Disk Position: (\d+) ", text)), None)
        spacing = next((each for model, each in _DISK_SPACINGS.items() if model in text), None)
        spacing = spacing if diameter == _DISK_PINHOLE else None
        # The stand's magnification changer lies before a disk. A scanner's zoom only moves the beam less far.
        magnification = magnification and magnification * (positive(lens.zoomMagnification) or 1)
    return stated_optics(
        1,
        [emission],
        [exciting_line(lines, emission) if lines else channel.channel.excitationLambdaNm],
        na,
        lens.immersionRefractiveIndex,
        modality=[modality],
        pinhole=[airy_units(diameter, magnification, emission, na)],
        pinhole_spacing=[airy_units(spacing, magnification, emission, na)],
    )


def _modality(flags: list[str], text: str, emission: float | None) -> Modality | None:
    if emission is None and _LAMP_THAT_IS_ON.search(text):
        return "transmitted"
    if named := modality_named(*flags):
        return named
    # A disk's camera is flagged as any other, so only the text tells whether the disk was in the light.
    if re.search(r"Shutter\(CSU[^)]*\): Open", text):
        mode = re.search(r"Observation Mode: *(Confocal|Widefield)", text)
        return None if mode is None else "spinning_disk" if mode[1] == "Confocal" else "widefield"
    return "widefield" if "fluorescence" in flags else None
