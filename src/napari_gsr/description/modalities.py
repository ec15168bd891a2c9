"""The kind of microscope that recorded a channel, from the words that files use for it."""

import re
from typing import Literal

Modality = Literal["widefield", "confocal", "spinning_disk", "light_sheet", "transmitted", "other"]
"""With "other" for those that no PSF of ours describes, such as STED, TIRF, SIM or two photons."""

# OME's acquisition modes, contrast methods and illumination types, which CZI shares, and ND2's flags. The first row
# that matches counts, since files also give the more general terms.
_TERMS: dict[Modality, str] = {
    "transmitted": "brightfield phase phasecontrast dic dicontrast hoffmanmodulation obliqueillumination "
    "polarizedlight darkfield transmitted transmitdetector",
    "other": "multiphoton multiphotonmicroscopy multiphotonfluorescence nonlinear secondharmonicgenerationimaging "
    "sted tirf totalinternalreflection palm storm singlemoleculeimaging structuredillumination sim isim sora livesr "
    "rcm vcs dsdconfocal slitscanconfocal sweptfieldconfocalslit nearfieldscanningopticalmicroscopy",
    "light_sheet": "spim lightsheet",
    "spinning_disk": "spinningdiskconfocal sweptfieldconfocal sweptfieldconfocalpinhole",
    "confocal": "laserscanningconfocalmicroscopy laserscanningconfocal laserscanconfocal",
    "widefield": "widefield",
}
MODALITIES = tuple(_TERMS)
_TRANSMITTED = r"dic|bf|bright ?field|phase ?contrast|transmitted|transmission|t ?pmt|pmt trans|esid"
# As part of a name, these could be a protein or a dye.
_TRANSMITTED_ALONE = rf"(tl )?({_TRANSMITTED}|phase|trans|td|tl)"


def modality_named(*terms: str | None) -> Modality | None:
    given = {term.strip().lower() for term in terms if term}
    return next((modality for modality, known in _TERMS.items() if given & set(known.split())), None)


def is_transmitted_name(name: str, has_emission: bool) -> bool:
    """Programs often call every channel fluorescence, whereas users name theirs for what it is."""
    words = " ".join(re.findall(r"[a-z]+", name.lower()))
    return bool(
        re.fullmatch(_TRANSMITTED_ALONE, words) or (not has_emission and re.search(rf"\b({_TRANSMITTED})\b", words))
    )
