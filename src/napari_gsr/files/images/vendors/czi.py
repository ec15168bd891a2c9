"""Zeiss CZI. A scene is put together from its blocks, so the tiles of a mosaic make one picture."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ....description.image import Image
from ....description.modalities import modality_named
from ....description.optics import (
    Optics,
    airy_units,
    exciting_line,
    immersion_and_sample,
    index_of,
    positive,
    stated_optics,
    z_direction_of,
)
from ....description.units import calibrated, converted
from ....description.windows import Windowed, extent, rearranged
from ....restoration.layout import Region
from ....restoration.psfs.z_direction import ZDirection
from ...limits import UnreadableFileError, check_fits
from .czi_blocks import Subblock, blocks_of
from .scenes import SceneFile, axes_named, with_channels

_AXES = {"H": "phase", "R": "angle", "I": "illumination", "V": "view"}
_ORDER = "TCZYXS"
_BLOCKS_KEPT = 8
_WHITE = b"\xff\xff\xff"
_Z_AXIS_SIGNS = {"FromObjectiveToSpecimen": 1, "FromSpecimenToObjective": -1}


class Czi(SceneFile):
    kind, library = "Zeiss CZI", "czifile"

    def open(self, library: Any) -> Any:
        return library.CziFile(str(self.path))

    @cached_property
    def _scenes(self) -> list[tuple[int, list[Subblock]]]:
        scenes: dict[int, list[Subblock]] = {}
        for block in sorted(blocks_of(self.file), key=lambda block: (block.scene, block.tile)):
            scenes.setdefault(block.scene, []).append(block)
        return list(scenes.items())

    @cached_property
    def _xml(self) -> Element:
        found = ElementTree.fromstring(self.file.metadata() or "<none/>").find("Metadata")
        return Element("Metadata") if found is None else found

    def names(self) -> list[str]:
        scenes = self._xml.iterfind("Information/Image/Dimensions/S/Scenes/Scene")
        names = {scene.get("Index"): scene.get("Name", "") for scene in scenes}
        return [names.get(str(number), "") for number, _ in self._scenes]

    def scene(self, index: int) -> Image:
        if not (blocks := [block for block in self._scenes[index][1] if not block.is_scaled]):
            raise UnreadableFileError(
                f"{self.path} is not stored at the size at which it is shown, as raw Airyscan and PALM data are not. "
                "Process it in ZEN first, or export it as OME-TIFF."
            )
        if any(block.is_elsewhere for block in blocks):
            raise UnreadableFileError(f"{self.path} is split into several files. Save it from ZEN as one.")
        data = _Mosaic(self, blocks)
        return _described(Image(data, axes_named(data.codes, _AXES)), self._xml)


class _Mosaic(Windowed):
    """Where tiles overlap the later one is used, and where there is none the pixels are 0."""

    def __init__(self, owner: Czi, blocks: Sequence[Subblock]) -> None:
        codes = sorted({code for block in blocks for code in block.spans}, key=lambda code: (_ORDER.find(code), code))
        spans = np.array([[block.spans.get(code, (0, 1)) for code in codes] for block in blocks], np.int64)
        starts = spans[..., 0] - spans[..., 0].min(axis=0)
        stops = starts + spans[..., 1]
        kept = [axis for axis, code in enumerate(codes) if stops[:, axis].max() > 1]
        super().__init__(stops.max(axis=0)[kept], np.result_type(*{block.dtype for block in blocks}))
        check_fits(owner.path, spans[..., 1].max(axis=0), self.dtype)
        self.codes, self._starts, self._stops = [codes[axis] for axis in kept], starts[:, kept], stops[:, kept]
        self._owner, self._blocks, self._decoded = owner, blocks, lru_cache(_BLOCKS_KEPT)(Subblock.pixels)

    def window(self, region: Region) -> np.ndarray:
        pixels, corner = np.zeros(extent(region), self.dtype), np.array([axis.start for axis in region])
        lows, highs = np.maximum(self._starts, corner), np.minimum(self._stops, corner + pixels.shape)
        for index in np.flatnonzero((lows < highs).all(axis=1)).tolist():
            block, low, high, start = self._blocks[index], lows[index], highs[index], self._starts[index]
            with self._owner.lock:
                stored = self._decoded(block)
            order = [list(block.spans).index(code) for code in self.codes if code in block.spans]
            values = rearranged(stored, order).reshape(self._stops[index] - start)
            pixels[*map(slice, low - corner, high - corner)] = values[*map(slice, low - start, high - start)]
        return pixels


def _described(image: Image, xml: Element) -> Image:
    metres = {code: positive(xml.findtext(f"Scaling/Items/Distance[@Id='{code}']/Value")) for code in "ZYX"}
    lengths = {code.lower(): (converted(size, "meter", "micrometer"), "µm") for code, size in metres.items()}
    interval = xml.findtext("Information/Image/Dimensions/T/Positions/Interval/Increment")
    channels = xml.findall("Information/Image/Dimensions/Channels/Channel")
    optics = _optics(xml, channels, image.size("c"), _z_direction(xml) if "z" in image.names else None)
    image = replace(calibrated(image, lengths | {"t": (interval, "s")}), optics=optics)
    return with_channels(image, [each.get("Name", "") for each in channels], _colours(xml, channels))


def _optics(xml: Element, channels: list[Element], count: int, z_direction: ZDirection | None) -> Optics:
    objectives = xml.findall("Information/Instrument/Objectives/Objective")
    used = [each.get("Id") for each in xml.iterfind("Information/Image/ObjectiveSettings/ObjectiveRef")]
    lens = next((each for each in objectives if each.get("Id") in used or len(objectives) == 1), Element("Objective"))
    index, medium = (
        xml.findtext(f"Information/Image/ObjectiveSettings/{tag}") for tag in ("RefractiveIndex", "Medium")
    )
    immersion, sample = immersion_and_sample(
        positive(lens.findtext("ImmersionRefractiveIndex")) or index_of(lens.findtext("Immersion")),
        positive(index) or index_of(medium),
    )
    na, emission = lens.findtext("LensNA"), list(map(_emission, channels))
    tags = ("AcquisitionMode", "ContrastMethod", "IlluminationType")
    modality = [modality_named(*map(each.findtext, tags)) for each in channels]
    # A scanner magnifies further on the way to its pinhole, so only a disk's size in µm can be converted.
    pinhole = [
        positive(each.findtext("PinholeSizeAiry"))
        or (
            kind == "spinning_disk"
            and airy_units(each.findtext("PinholeSize"), lens.findtext("NominalMagnification"), light, na)
        )
        for each, kind, light in zip(channels, modality, emission, strict=True)
    ]
    excitation = list(map(_excitation, channels, emission))
    return stated_optics(
        count,
        emission,
        excitation,
        na,
        immersion,
        None,
        z_direction,
        modality=modality,
        pinhole=pinhole,
        sample_index=sample,
    )


def _emission(channel: Element) -> float | None:
    """The dye's peak, unless the detector's band leaves that out: then the middle of the band."""
    peak = positive(channel.findtext("EmissionWavelength"))
    band = re.fullmatch(r"\s*(\d+\.?\d*)-(\d+\.?\d*)\s*", channel.findtext("DetectionWavelength/Ranges", ""))
    if band is None or float(band[1]) <= (peak or 0) <= float(band[2]):
        return peak
    return round((float(band[1]) + float(band[2])) / 2, 1)


def _excitation(channel: Element, emission: float | None) -> float | None:
    """The line that was on. "ExcitationWavelength" is only the dye's peak."""
    paths = ("LightSourcesSettings/LightSourceSettings/Wavelength", "IlluminationWavelength/SinglePeak")
    lines = [each.text for path in paths for each in channel.iterfind(path)]
    return exciting_line(lines, emission) or positive(channel.findtext("ExcitationWavelength"))


def _colours(xml: Element, channels: list[Element]) -> list[bytes | None]:
    """A channel's display setting overrides its description, and need not be listed in the same order, or at all."""
    settings = xml.findall("DisplaySetting/Channels/Channel")
    by_id = {each.get("Id"): each for each in settings if each.get("Id")}
    if channels and by_id.keys() & {each.get("Id") for each in channels}:
        settings = [by_id.get(each.get("Id"), each) for each in channels]
    colours: list[bytes | None] = []
    for each in settings or channels:
        # A grey channel may still have a Color, which applies only in the mode "Color".
        is_tinted = (each.findtext("ColorMode") or "Color").strip() == "Color"
        colours.append(bytes.fromhex((each.findtext("Color") or "").strip("# \n")[-6:]) if is_tinted else _WHITE)
    return [colour or _WHITE for colour in colours] if any(colours) else []


def _z_direction(xml: Element) -> ZDirection | None:
    """From the planes' positions, and the way that Zeiss's z axis points. Without that, the format leaves it open."""
    z = "Information/Image/Dimensions/Z"
    sign = _Z_AXIS_SIGNS.get(xml.findtext(f"{z}/ZAxisDirection", "").strip(), 0)
    increment = xml.findtext(f"{z}/Positions/Interval/Increment")
    positions = ["0", increment] if increment else xml.findtext(f"{z}/Positions/List/Offsets", "").split()
    return z_direction_of(positions[::sign]) if sign else None
