"""Leica LIF. Each image of the project is a scene, and so is each tile of a tile scan."""

import warnings
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from PIL import ImageColor

from ....description.image import Image
from ....description.modalities import Modality
from ....description.optics import exciting_line, positive, stated_optics, z_direction_of
from ....description.sweeps import with_sweep
from ....description.units import calibrated, converted
from ....restoration.psfs.z_direction import ZDirection
from ...limits import check_count, check_sizes
from .scenes import Frames, SceneFile, axes_named, with_channels

_AXES = {"λ": "lambda", "Λ": "excitation", "A": "angle"}
_CONFOCAL = "ATLConfocalSettingDefinition"
# The wavelength for which Leica's software gives the pinhole in Airy units, unless it names another.
_AIRY_WAVELENGTH = 580
_MOUNTING = ("MountingMediumRefractiveIndex", "MountingMediumRefractionIndex")
# Leica's names for pure green and for white mean darker colours on the web.
_COLOURS = ImageColor.colormap | {"green": "lime", "gray": "white", "grey": "white"}


class _Channel(NamedTuple):
    name: str
    emission: Any
    excitation: float | None = None
    modality: Modality | None = None
    pinhole: float | None = None


class Lif(SceneFile):
    kind, library = "Leica LIF", "liffile"

    def open(self, library: Any) -> Any:
        return library.LifFile(self.path)

    @cached_property
    def _scenes(self) -> list[tuple[Any, int | None]]:
        """Each image, with the number of its tile if it has several."""
        scenes: list[tuple[Any, int | None]] = []
        for image in self.file.images:
            if image.is_flim or len(set(image.sizes) - set("CSM")) < 2:
                said = f"{self.path}: {image.path} is left out, as it holds photon counts or a curve, not a picture."
                warnings.warn(said, stacklevel=2)
            else:
                self._check_claims(image, len(scenes))
                scenes += [(image, tile) for tile in (range(image.sizes["M"]) if "M" in image.sizes else [None])]
        return scenes

    def _check_claims(self, image: Any, earlier: int) -> None:
        check_count(self.path, "images", earlier + image.sizes.get("M", 1))
        check_sizes(self.path, image.sizes.items())

    def names(self) -> list[str]:
        return [image.path + ("" if tile is None else f" tile {tile + 1}") for image, tile in self._scenes]

    def scene(self, index: int) -> Image:
        stored, tile = self._scenes[index]
        sizes = {code: size for code, size in stored.sizes.items() if code != "M"}
        outer = [code for code in sizes if code not in stored.frames.frame_dims]

        # The library reads whole frames, and every tile of a plane asks for the same ones.
        @lru_cache(sizes.get("C", 1))
        def frame(*position: int) -> np.ndarray:
            return stored.frame(**dict(zip(outer, position, strict=True)), **({} if tile is None else {"M": tile}))

        image = Image(
            Frames(self, list(sizes.values()), stored.dtype, len(outer), frame), axes_named(list(sizes), _AXES)
        )
        steps = {code: abs(at[1] - at[0]) for code in "TZYX" if len(at := stored.coords.get(code, ())) > 1}
        lengths = {code.lower(): (converted(steps.get(code), "meter", "micrometer"), "µm") for code in "ZYX"}
        image = calibrated(image, lengths | {"t": (steps.get("T"), "s")})
        z_direction = z_direction_of(stored.coords.get("Z", ())) if "Y" in sizes else None
        image = _described(image, stored.xml_element.find("Data/Image"), z_direction)
        for code in sizes.keys() & set("λΛ"):
            image = with_sweep(
                image, _AXES[code], [converted(at, "meter", "nanometer") for at in stored.coords.get(code, ())]
            )
        return image


def _described(image: Image, xml: Element, z_direction: ZDirection | None) -> Image:
    # LAS X gives the objective in its settings' attributes, and LAS AF gave it in a list of records.
    lens: dict[Any, Any] = {each.get("Attribute"): each.get("Variant") for each in xml.iter("FilterSettingRecord")}
    lens |= {each.get("Identifier"): each.get("Variant") for each in xml.iter("ScannerSettingRecord")}
    settings = [each for each in xml.iter() if positive(each.get("NumericalAperture"))]
    lens.update(settings[0].attrib if settings else {})
    channels = _confocal_channels(xml) or [
        _Channel(
            each.get("UserDefName") or each.get("FluoCubeName", ""),
            each.get("EmissionWavelength"),
            modality="transmitted" if each.get("ContrastingMethodName", "").startswith("TL") else "widefield",
        )
        for each in xml.iterfind("Attachment/ATLCameraSettingDefinition//WideFieldChannelInfo")
    ]
    optics = stated_optics(
        image.size("c"),
        [each.emission for each in channels],
        [each.excitation for each in channels],
        lens.get("NumericalAperture"),
        lens.get("RefractionIndex"),
        lens.get("Immersion"),
        z_direction,
        modality=[each.modality for each in channels],
        pinhole=[each.pinhole for each in channels],
        sample_index=next((each.get(key) for each in xml.iter() for key in _MOUNTING if positive(each.get(key))), None),
    )
    stored = sorted(xml.iterfind("ImageDescription/Channels/*"), key=lambda each: int(each.get("BytesInc", 0)))
    words = [_COLOURS.get(each.get("LUTName", "").lower()) for each in stored]
    colours = [word and bytes(ImageColor.getrgb(word) if isinstance(word, str) else word) for word in words]
    return with_channels(replace(image, optics=optics), [each.name for each in channels], [c or None for c in colours])


def _confocal_channels(xml: Element) -> list[_Channel]:
    """One for each active detector of each scan: the middle of its band, and the nearest laser line below that."""
    main = xml.findall(f"Attachment/{_CONFOCAL}")
    channels = []
    for scan in xml.findall(f".//LDM_Block_Sequential_List/{_CONFOCAL}") or main:
        bands = {band.get("Channel"): band.attrib for each in (*main, scan) for band in each.iter("MultiBand")}
        lit = [each for each in scan.iter("LaserLineSetting") if positive(each.get("IntensityDev"))]
        lines = [float(each.attrib["LaserLine"]) for each in lit]
        settings = {key: value for each in (*main, scan) for key, value in each.attrib.items()}
        for detector in scan.iterfind("DetectorList/Detector[@IsActive='1']"):
            band = bands.get(detector.get("Channel"), {})
            low, high = (positive(band.get(end)) for end in ("LeftWorld", "RightWorld"))
            middle = round((low + high) / 2, 1) if low and high else None
            name = band.get("DyeName", "").removeprefix("Leica/") or detector.get("Name", "")
            if detector.get("ScanType") == "TLD":
                channels.append(_Channel(name, None, modality="transmitted"))
                continue
            line = exciting_line(lines, middle)
            # With every line longer than the light that it excites, two photons do that together.
            is_other = settings.get("IsSTEDActive") == "1" or bool(lines and middle and not line)
            channels.append(
                _Channel(name, middle, line, "other" if is_other else "confocal", _pinhole(settings, middle))
            )
    return channels


def _pinhole(settings: dict[str, str], emission: float | None) -> float | None:
    """In Airy units of the channel's own light."""
    stated_for = positive(settings.get("EmissionWavelengthForPinholeAiryCalculation")) or _AIRY_WAVELENGTH
    size = positive(settings.get("PinholeAiry"))
    return size and round(size * stated_for / (emission or stated_for), 3)
