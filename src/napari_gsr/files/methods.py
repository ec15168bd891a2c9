"""A paragraph for a paper's methods section, from a result's record."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ..restoration.model.noise import Noise, PoissonGaussian
from .stored_noise import noise_from

Record = Mapping[str, Any]
_PAPER = "Zhang, Zhao and Gao, IEEE Transactions on Image Processing 23(8), 2014"
_BASELINE = "Richardson, Journal of the Optical Society of America 62(1), 1972; Lucy, Astronomical Journal 79, 1974"
_DONE = {
    "denoise": "denoised",
    "deblur": "deconvolved",
    "inpaint": "inpainted",
    "destripe": "destriped",
    "recover": "recovered from linear measurements",
}
_SETTINGS = {
    "lam": "regularisation weight λ = {}",
    "mu": "μ = {}",
    "group_size": "{} patches per group",
    "patch_size": "patch size {} px",
    "window_size": "search window {} px",
}
# These are named only if the user set them to something other than the value here.
_IF_GIVEN = {
    "stride": None,
    "penalty": "l0",
    "method": None,
    "data_range": None,
    "boundary": "open",
    "colour": "auto",
    "tile_size": None,
}
_PSF_KINDS = {"gaussian": "Gaussian", "airy": "Airy", "uniform": "box", "light_sheet": "light-sheet"}
_IN_PIXELS = ("sigma", "radius", "length", "size")
_LENGTHS = ("wavelength", "excitation", "voxel_size", "pixel_size", "thickness", "depth")
_UNITS = {"angle": "°", "pinhole": " Airy units", "pinhole_spacing": " Airy units"} | dict.fromkeys(_IN_PIXELS, " px")


def with_methods(record: Record) -> dict[str, Any]:
    return {**record, "methods": methods_paragraph(record)}


def with_iterations(record: Record, tiles: Collection[tuple[int, ...]]) -> dict[str, Any]:
    """With the iterations that were run in place of the preset's. Each solved tile has a count for each of `used`."""
    used = []
    for channel, entry in enumerate(record["used"]):
        counts = [tile[channel] for tile in tiles if tile[channel]] or [0]
        fewest = {"fewest_iterations": min(counts)} if min(counts) < max(counts) else {}
        used.append(entry | {"iterations": max(counts)} | fewest)
    return with_methods({**record, "iterations": used[0]["iterations"], "used": used})


def as_stopped(record: Record) -> dict[str, Any]:
    """The record of a run that did not reach its end."""
    return with_methods({**record, "stopped": True})


def joined_paragraphs(named: list[tuple[str, str]]) -> str:
    """Those of several layers, each under its layer's name unless they are all the same."""
    if len({text for _, text in named}) == 1:
        return named[0][1]
    return "\n\n".join(f"{name}: {text}" for name, text in named)


def methods_paragraph(record: Record) -> str:
    """It describes the steps before this one too. A record of any release will do."""
    steps = [record]
    while steps[0].get("earlier"):
        steps.insert(0, steps[0]["earlier"])
    return " ".join(sentence for n, step in enumerate(steps) for sentence in _sentences(step, is_first=not n))


def _sentences(record: Record, is_first: bool) -> Iterator[str]:
    recipe, channels = record["recipe"], record["used"]
    task, given = recipe["task"], recipe["settings"]
    tool = f"napari-gsr {record['version']}"
    if given.get("method") == "richardson-lucy":
        yield from _of_baseline(record, f"{'The image was' if is_first else 'The result was then'} deconvolved", tool)
        return
    if is_first:
        yield f"The image was {_DONE[task]} by group-based sparse representation ({_PAPER}), using {tool}."
    else:
        yield f"The result was then {_DONE[task]} with {tool}."
    changed = [
        f"{name.replace('_', ' ')} {_number(given[name])}"
        for name, usual in _IF_GIVEN.items()
        if given.get(name) not in (None, usual)
    ]
    yield f"The preset was “{given['preset']}”{' with ' * bool(changed)}{', '.join(changed)}."
    if given.get("stack_axis") is not None:
        axis = {"z": " along z", "t": " along time"}.get(recipe.get("stack_axis_name"), "")
        yield f"The planes{axis} were restored together."
    psfs = recipe.get("channel_psfs") or [recipe] * len(channels)
    for n, used in enumerate(channels):
        clauses = "; ".join(_clauses(task, given, used, psfs[min(n, len(psfs) - 1)]))
        yield f"In channel {n + 1}, {clauses}." if len(channels) > 1 else f"{clauses[0].upper()}{clauses[1:]}."
    yield from _closing(record)


def _of_baseline(record: Record, done: str, tool: str) -> Iterator[str]:
    """Richardson and Lucy's iteration has none of the other parameters."""
    recipe = record["recipe"]
    yield f"{done} by {record['iterations']} iterations of the Richardson-Lucy algorithm ({_BASELINE}), using {tool}."
    psfs = recipe.get("channel_psfs") or [recipe]
    for n, (psf, used) in enumerate(zip(psfs, record["used"], strict=False)):
        words = _psf(psf, used.get("blur_found"))
        yield f"In channel {n + 1}, {words}." if len(psfs) > 1 else f"T{words[1:]}."
    yield from _closing(record)


def _closing(record: Record) -> Iterator[str]:
    task, given = record["recipe"]["task"], record["recipe"]["settings"]
    if record.get("encoding") == "srgb":
        yield "The sRGB values were converted to linear light for this, and back."
    if task == "inpaint":
        yield "Inpainted pixels are estimates, not measurements."
    if given.get("texture"):
        yield f"Their fine detail was copied from nearby regions (texture {_number(given['texture'])})."
    if record.get("stopped"):
        yield "The run was stopped before its end."
    if record.get("error_map"):
        yield "The values shown are each pixel's expected error, estimated by restoring simulated recordings."


def _clauses(task: str, given: Record, used: Record, psf: Record) -> Iterator[str]:
    values = ", ".join(form.format(_number(used[name])) for name, form in _SETTINGS.items())
    most, fewest = used["iterations"], used.get("fewest_iterations")
    iterations = f"{fewest} to {most} in different parts of the image" if fewest else most
    yield f"the parameters were {values}, iterations = {iterations}"
    if used.get("noise"):
        yield f"the noise was {'estimated from the image' if given.get('noise') is None else 'given'} ({_noise(used)})"
    if task == "deblur":
        yield _psf(psf, used.get("blur_found"))
    if used.get("denoised_first"):
        yield "the counts were denoised first, and the data steps were those of Richardson and Lucy"
    if used.get("stripes"):
        yield f"the stripes were modelled as {used['stripes']}"


def _noise(used: Record) -> str:
    noise = noise_from(used["noise"])
    if isinstance(noise, PoissonGaussian):
        return (
            f"Poisson-Gaussian with gain {noise.gain:.3g}, read noise {noise.sigma:.3g} and offset {noise.offset:.4g}"
        )
    return str(noise) if isinstance(noise, Noise) else f"σ {noise:.3g}"


def _psf(entries: Record, found: str | None) -> str:
    details = f" ({found})" if found else ""
    if entries.get("psf_description"):
        words = f"the point-spread function was {_psf_model(entries['psf_description'])}"
    elif entries.get("psf") is not None:
        words = "the point-spread function was supplied as an image"
    else:
        return f"the point-spread function was estimated from the image{details}"
    return words if found is None else f"{words}, adjusted to fit the image{details}"


def _psf_model(description: Record) -> str:
    kind = "spinning-disk" if description.get("pinhole_spacing") else description["kind"]
    # Lengths are in any one unit, which visible light's wavelength gives away.
    wavelength = description.get("wavelength", 0)
    unit = " nm" if 200 <= wavelength <= 2000 else " µm" if 0.2 <= wavelength <= 2 else ""
    units = _UNITS | dict.fromkeys(_LENGTHS, unit) | {"voxel_size": f"{unit} in z, y and x"}
    values = [
        f"{'NA' if name == 'na' else name.replace('_', ' ')} {_number(value)}{units.get(name, '')}"
        for name, value in description.items()
        if name not in ("kind", "shape") and (name, value) != ("depth", 0)
    ]
    return f"computed from the {_PSF_KINDS.get(kind, kind)} model ({', '.join(values)})"


def _number(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " × ".join(map(_number, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
