"""What the dock calls the things that the library and the command know by their Python names."""

from ..notes import Remedy, Wording, message_of
from ..restoration.settings import SPECS

_CAPTIONS = {
    "lam": "Smoothing λ",
    "mu": "Damping μ",
    "group_size": "Group size c",
    **{name: f"{SPECS[name].label}, px" for name in ("window_size", "patch_size", "stride", "tile_size")},
    **{name: f"{SPECS[name].label}, px" for name in ("length", "stripe_width")},
    **{name: f"{SPECS[name].label}, °" for name in ("angle", "spread")},
}
_CONTROLS = {name: spec.label for name, spec in SPECS.items()} | {
    "overwrite": "Replace",
    "output": "Results",
    "mask": "Mask",
    "format": "Format",
    "psf": "Blur",
    "optics": "Blur",
    "microscope": "the table under Blur",
    "noise_from": "Measure…",
    "stack_axis": "Together along",
    "pinhole_spacing": "Spacing",
    "z_direction": "Z runs",
}
_REMEDIES = {
    Remedy.FLOAT32: "set Result type, under More, to float32",
    Remedy.MEASURE: "measure the noise in a blank region with the Measure… button",
    Remedy.FIND_BLUR: "set Blur to Found in the image",
    Remedy.USE_BEAD: "prepare one with Blur ▸ Bead image in a layer",
    Remedy.BRUSH: "press Brush and paint over what should go, or choose a mask layer",
}


def caption(setting: str) -> str:
    """The label of a setting's row."""
    return _CAPTIONS.get(setting, SPECS[setting].label)


in_dock_words = Wording(lambda option: _CONTROLS.get(option, option), _REMEDIES)


def explained(error: Exception) -> str:
    """It may be a note, which has yet to be put `in_dock_words`."""
    if isinstance(error, MemoryError):
        return "There is not enough memory. Choose a smaller Tile under More, or restore one plane."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return message_of(error)
    return f"Something went wrong ({type(error).__name__}: {error})."


def listed(names: list[str]) -> str:
    """Layers' names in quotes, as in a sentence."""
    quoted = [f"“{name}”" for name in names]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
