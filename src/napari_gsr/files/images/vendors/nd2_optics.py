"""An ND2 channel's optics. Its fields hold what was set up once, and the file's text what the hardware reported."""

import re
from typing import Any

from ....description.modalities import Modality, modality_named
from ....description.optics import Optics, airy_units, exciting_line, joined_channels, positive, stated_optics

_LINE_THAT_IS_ON = re.compile(r"ExW:\s*([\d.]+);\s*Power:\s*([\d.]+);\s*(?:On|Active)\b")
_LAMP_THAT_IS_ON = re.compile(r"Shutter\((?:Lida|DIA)[^)]*\): (?:Active|Open)|Illuminator\([^)]*DIA[^)]*\): On")
# Between neighbouring pinholes of Yokogawa's disks of 50 µm, in µm.
_DISK_PINHOLE, _DISK_SPACINGS = 50, {"CSU-W1": 500, "CSU-X1": 250}


def nd2_optics(channels: list[Any], description: str) -> Optics:
    """`description` has a part for each channel, under a heading if there are several."""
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
