"""What an OME-TIFF's XML says of an image, read and written."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ....description.image import Image, own_metadata, with_own_metadata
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
from ....description.units import UNSTATED, calibrated, converted, symbol, unit_named
from ....restoration.psfs.z_direction import ZDirection
from ..appearance import colour_of, ramp

_SPACINGS = {"x": "PhysicalSizeX", "y": "PhysicalSizeY", "z": "PhysicalSizeZ", "t": "TimeIncrement"}
_WAVELENGTHS = ("EmissionWavelength", "ExcitationWavelength")
# XML 1.0 has no way to write most control characters, and an attribute holds the rest only as references.
_NOT_IN_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_RECORD, _AXES = "napari-gsr", "napari-gsr/axes"
_MODES = {
    "widefield": "WideField",
    "confocal": "LaserScanningConfocalMicroscopy",
    "spinning_disk": "SpinningDiskConfocal",
}
# In µm. No pinhole is made this small, so such a size has been projected back into the sample.
_SMALLEST_PINHOLE = 5
# Leica's scanners magnify further on the way to the pinhole, as its size in µm and in Airy units in a LIF shows.
_TO_LEICAS_PINHOLE = 3
# tifffile's codes for the axes that OME folds into t, z or c, by its "modulo" annotation.
MODULO_CODES = {"angle": "A", "phase": "P", "lifetime": "H", "lambda": "E"}


def with_ome(image: Image, ome: Element, index: int) -> Image:
    """With what the XML says of its image of this number."""
    element = ome.findall("{*}Image")[index]
    pixels = element.find("{*}Pixels")
    if pixels is None:
        return image
    found = {
        name: (pixels.get(key), pixels.get(f"{key}Unit", "s" if name == "t" else "µm"))
        for name, key in _SPACINGS.items()
    }
    channels = pixels.findall("{*}Channel")
    names = tuple(channel.get("Name", "") for channel in channels)
    colours = [int(channel.attrib["Color"]) % 2**32 for channel in channels if "Color" in channel.attrib]
    image = replace(
        calibrated(image, found),
        channel_names=names if any(names) and len(names) == image.size("c") else (),
        luts=tuple(ramp(colour.to_bytes(4)[:3]) for colour in colours) if len(colours) == image.size("c") else (),
        optics=_optics(ome, element, image.size("c")),
    )
    own = {"gsr": _comment(ome, element, _RECORD), "gsr_image": _comment(ome, element, _AXES)}
    described = with_own_metadata(image, own)
    # Another program may have corrected the pixel size since, so the XML's overrides our annotation's.
    stated, ours = image.optics, described.optics
    optics = replace(
        stated,
        z_direction=_z_direction(pixels) or ours.z_direction,
        modality=ours.modality or stated.modality,
        pinhole=stated.pinhole or ours.pinhole,
        pinhole_spacing=ours.pinhole_spacing,
        sample_index=stated.sample_index or ours.sample_index,
    )
    return replace(image, axes=calibrated(described, found).axes, optics=optics, record=described.record)


def _z_direction(pixels: Element) -> ZDirection | None:
    """From the planes of the first stack that states their positions."""
    stacks: dict[tuple, dict[int, str]] = {}
    for plane in pixels.iterfind("{*}Plane[@PositionZ][@TheZ]"):
        stack = stacks.setdefault((plane.get("TheT"), plane.get("TheC"), plane.get("PositionZUnit")), {})
        stack[int(plane.attrib["TheZ"])] = plane.attrib["PositionZ"]
    positions = next((stack for stack in stacks.values() if len(stack) > 1), {})
    return z_direction_of(positions[number] for number in sorted(positions))


def _comment(ome: Element, image: Element, namespace: str) -> Any:
    """The JSON in the image's annotation, or in the file's if it has only one image."""
    linked = {each.get("ID") for each in image.findall("{*}AnnotationRef")}
    for comment in ome.findall(f".//{{*}}CommentAnnotation[@Namespace='{namespace}']"):
        if comment.get("ID") in linked or len(ome.findall("{*}Image")) == 1:
            return json.loads(comment.findtext("{*}Value") or "null")
    return None


def _optics(ome: Element, image: Element, count: int) -> Optics:
    settings = next((each.attrib for each in image.findall("{*}ObjectiveSettings")), {})
    objectives = [each.attrib for each in ome.findall("{*}Instrument/{*}Objective")]
    used = [each for each in objectives if each.get("ID") == settings.get("ID")] or objectives
    lens = used[0] if len(used) == 1 else {}
    channels, na = image.findall("{*}Pixels/{*}Channel"), lens.get("LensNA")
    emission, stated = ([_length(each, key, "nanometer") for each in channels] for key in _WAVELENGTHS)
    lines = [
        [_length(each, "Wavelength", "nanometer") for each in channel.iterfind("{*}LightSourceSettings")]
        for channel in channels
    ]
    excitation = [exciting_line(on, light) or peak for on, light, peak in zip(lines, emission, stated, strict=True)]
    immersion, sample = immersion_and_sample(
        index_of(lens.get("Immersion")), positive(settings.get("RefractiveIndex")) or index_of(settings.get("Medium"))
    )
    keys = ("AcquisitionMode", "ContrastMethod", "IlluminationType")
    modality = [modality_named(*map(each.get, keys)) for each in channels]
    makers = " ".join(each.get("Manufacturer", "") for each in ome.iterfind("{*}Instrument/*")).lower()
    magnification = positive(lens.get("NominalMagnification")) or positive(lens.get("CalibratedMagnification")) or 0
    pinhole = []
    for channel, kind, light in zip(channels, modality, emission, strict=True):
        size = _length(channel, "PinholeSize", "micrometer") or 0
        further = _TO_LEICAS_PINHOLE if "leica" in makers and kind != "spinning_disk" else 1
        pinhole.append(airy_units(size, 1 if size < _SMALLEST_PINHOLE else magnification * further, light, na))
    return stated_optics(
        count, emission, excitation, na, immersion, modality=modality, pinhole=pinhole, sample_index=sample
    )


def _length(element: Element, key: str, unit: str) -> float | None:
    """`unit` is the one wanted, which is also the schema's default."""
    return converted(positive(element.get(key)), unit_named(element.get(f"{key}Unit", unit)), unit)


def axis_codes(image: Image) -> str:
    return "".join(name.upper() if name in tuple("tzcyxs") else MODULO_CODES.get(name, "Q") for name in image.names)


def ome_entries(image: Image) -> dict[str, Any]:
    """The metadata that `TiffWriter.write` takes. `with_optics_and_annotations` adds the rest."""
    entries: dict[str, Any] = {"axes": axis_codes(image), "Channel": {}}
    for name, key in _SPACINGS.items():
        axis = image.axis(name)
        unit = symbol(axis.unit) or (None if name == "t" else UNSTATED)
        if axis.spacing and unit:
            entries |= {key: axis.spacing, f"{key}Unit": unit}
    if image.name:
        entries["Name"] = _NOT_IN_XML.sub(" ", image.name)
    if image.channel_names:
        entries["Channel"]["Name"] = [_NOT_IN_XML.sub(" ", name) for name in image.channel_names]
    if image.luts:
        entries["Channel"]["Color"] = [int.from_bytes(colour_of(lut) + b"\xff", signed=True) for lut in image.luts]
    return entries


def with_optics_and_annotations(xml: str, images: Sequence[Image]) -> bytes:
    """tifffile's XML with the optics and our annotations, each where the schema's order puts it."""
    ome = ElementTree.fromstring(xml)
    ome.set("xmlns", ome.tag[1:].partition("}")[0])
    for each in ome.iter():
        each.tag = each.tag.rpartition("}")[2]
    for index, (element, image) in enumerate(zip(ome.findall("Image"), images, strict=True)):
        _add_optics(ome, element, image.optics, index)
        if image.record is not None:
            _add_comment(ome, element, _RECORD, image.record)
        # The schema has no place for the entries beside the first.
        if _has_more_optics(image.optics) or any(axis.origin or axis.is_custom for axis in image.axes):
            _add_comment(ome, element, _AXES, own_metadata(image)["gsr_image"])
    # Bio-Formats breaks every reference such as &#181;, so each character is written as itself.
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(ome, "utf-8")


def _add_optics(ome: Element, image: Element, optics: Optics, index: int) -> None:
    for key, values in zip(_WAVELENGTHS, (optics.emission, optics.excitation), strict=True):
        for channel, value in zip(image.findall("Pixels/Channel"), values, strict=False):
            channel.attrib |= {key: str(value), f"{key}Unit": "nm"} if value else {}
    for channel, modality in zip(image.findall("Pixels/Channel"), optics.modality, strict=False):
        channel.attrib |= {"AcquisitionMode": _MODES[modality]} if modality in _MODES else {}
        channel.attrib |= {"IlluminationType": "Transmitted"} if modality == "transmitted" else {}
    if not (optics.na or optics.immersion_index):
        return
    instrument, objective = Element("Instrument", ID=f"Instrument:{index}"), f"Objective:{index}"
    SubElement(instrument, "Objective", {"LensNA": str(optics.na)} if optics.na else {}, ID=objective)
    ome.insert(len(ome.findall("Instrument")), instrument)
    medium = {"RefractiveIndex": str(optics.immersion_index)} if optics.immersion_index else {}
    image[:0] = Element("InstrumentRef", instrument.attrib), Element("ObjectiveSettings", medium, ID=objective)


def _add_comment(ome: Element, image: Element, namespace: str, value: Any) -> None:
    if (annotations := ome.find("StructuredAnnotations")) is None:
        annotations = SubElement(ome, "StructuredAnnotations")
    name = f"Annotation:{len(annotations)}"
    comment = SubElement(annotations, "CommentAnnotation", ID=name, Namespace=namespace)
    SubElement(comment, "Value").text = json.dumps(value)
    SubElement(image, "AnnotationRef", ID=name)


def _has_more_optics(optics: Optics) -> bool:
    """Than are written to OME's own fields."""
    return bool(replace(optics, emission=(), excitation=(), na=None, immersion_index=None))
