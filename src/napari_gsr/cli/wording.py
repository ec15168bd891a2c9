"""What the command calls the things that the library knows by their Python names."""

from ..notes import Remedy, Wording

_SPELLINGS = {
    "microscope": "--psf, as in optics:microscope=widefield",
    "optics": "--psf {example}",
    "pinhole_spacing": "pinhole_spacing",
}
_REMEDIES = {
    Remedy.FLOAT32: "give --dtype float32",
    Remedy.MEASURE: "measure the noise in a blank crop with --noise-from FILE",
    Remedy.USE_BEAD: "prepare one from a bead image or stack with --psf bead:FILE",
    Remedy.DRAW_STRIPE: "give their --angle",
    Remedy.BRUSH: "give --mask",
}


def flag_for(name: str) -> str:
    return _SPELLINGS.get(name, f"--{name.replace('_', '-')}")


def flag_or_entry_for(name: str) -> str:
    """For `run`, which has no --psf."""
    return '"given" in the recipe\'s "optics"' if name in ("psf", "microscope", "optics") else flag_for(name)


COMMAND, RUN = Wording(flag_for, _REMEDIES), Wording(flag_or_entry_for, _REMEDIES)
