"""The dock's state as Python for napari's console. Names go in through `repr`, so they stay text."""

from pathlib import Path
from typing import Any

import numpy as np

from ...files.recipe import Recipe
from ...files.stored_noise import maps_in
from ...restoration.model.noise import Noise, PoissonGaussian
from ...restoration.psfs.description import description_of
from ..blur.named_blur import BlurSpec
from ..layers.metadata import ORIGIN
from ..masking.layer_masks import PixelMask
from ..state.request import LayerRequest
from ..state.selection import Selection
from .input_folder import new_folder_in


def as_python(request: LayerRequest, name: str, multiscale: bool, mask_is_multiscale: bool, folder: Path | None) -> str:
    """`name` is the source layer's. It may make the PSF or save a file under `folder`, so it is for a worker."""
    inputs, layer = request.inputs, f"viewer.layers[{name!r}]"
    selection, lines = inputs.selection, ["import numpy as np", "import napari_gsr as gsr", ""]
    if inputs.task == "recover":
        leading = [axis for axis in range(len(selection.shape)) if axis not in selection.picture]
        lines.append(f"measured = {layer}.metadata[{ORIGIN!r}].measured")
        arguments = [f"measured.measurements{_index(selection, leading)}", "measured.matrix", repr(selection.job_shape)]
    else:
        lines.append(f"image = {_arranged(layer + '.data' + '[0]' * multiscale, selection)}")
        arguments = ["image"]
    psf = None if inputs.blur is None else request.prepare()[0].psf
    if inputs.blur is not None and psf is not None:
        lines.append(f"psf = {_psf(psf, inputs.blur, folder)}")
        arguments.append("psf")
    if inputs.mask is not None:
        lines.append(f"mask = {_mask(inputs.mask, mask_is_multiscale, selection.without_colours())}")
        arguments.append("mask" if inputs.task == "inpaint" else "mask=mask")
    elif inputs.task == "inpaint":
        arguments.append("np.zeros(image.shape, bool)")
    values = {option: _value(value) for option, value in request.options.items()}
    if inputs.blur is not None and psf is None and (job := request.prepare()[1]).model_options.is_3d_blur:
        values["stack_axis"] = repr("z")
        if max(job.layout.stack_axes, default=0) > (job.layout.depth_axis or 0):
            raise ValueError("Python finds a 3-D blur only if z is the last axis before y. Save a recipe instead.")
    # A camera's offset and gain for each pixel are too many to write out.
    if maps_in(noise := request.options.get("noise")):
        Recipe(inputs.task, noise=noise).save(path := new_folder_in(folder).absolute() / "camera.json")
        lines.append(f"noise = gsr.Recipe.load({str(path)!r}).options['noise']")
        values["noise"] = "noise"
    arguments += [f"{option}={value}" for option, value in values.items()]
    after = []
    # The library fills what is masked, so no data is put back afterwards.
    if inputs.no_data is not None and (value := request.prepare()[1].source.no_data) is not None:
        test = "np.isnan(image)" if np.isnan(value) else f"np.asarray(image) == {repr(value).replace('inf', 'np.inf')}"
        lines += [f"no_data = {test}", "image = np.ma.masked_array(image, no_data)"]
        after = ["result = np.where(no_data, image.data, result)"]
    return "\n".join([*lines, f"result = gsr.{inputs.task}({', '.join(arguments)})", *after, ""])


def _value(value: Any) -> str:
    if isinstance(value, Noise):
        return repr(value).replace("Noise(", "gsr.Noise(")
    return "gsr." * isinstance(value, PoissonGaussian) + repr(value)


def _psf(psf: Any, blur: BlurSpec, folder: Path | None) -> str:
    if isinstance(psf, list):
        return f"[{', '.join(_psf(each, blur, folder) for each in psf)}]"
    if description := description_of(psf):
        arguments = ", ".join(f"{name}={value!r}" for name, value in description.arguments.items())
        return f"gsr.psf.{description.kind}({arguments})"
    if psf.ndim == 2 or not blur.layer or (measured := blur.measured) is None:
        return f"np.array({psf.tolist()!r})"
    # A 3-D PSF has too many numbers to write out, so the code refers to its layer, or to a file.
    pixels = f"viewer.layers[{blur.layer!r}].data"
    if blur.kind == "bead":
        sizes = "".join(f", {name}={value}" for name, value in measured.bead_sizes(blur.stack.voxel).items())
        return f"gsr.psf.from_bead({pixels}, ndim=3{sizes})"
    if not measured.is_resampled(blur.stack.voxel, True):
        return pixels
    np.save(path := new_folder_in(folder).absolute() / "psf.npy", psf)
    return f"np.load({str(path)!r})"


def _index(selection: Selection, axes: list[int]) -> str:
    entries = ", ".join(str(dict(selection.fixed).get(axis, ":")) for axis in axes).rstrip(":, ")
    return f"[{entries}]" if entries else ""


def _arranged(array: str, selection: Selection) -> str:
    array += _index(selection, list(range(len(selection.shape))))
    kept = sorted(selection.axes)
    return array if tuple(kept) == selection.axes else f"np.transpose({array}, {[*map(kept.index, selection.axes)]})"


def _mask(mask: object, multiscale: bool, selection: Selection) -> str:
    if not isinstance(mask, PixelMask) or not mask.covers_exactly(selection.shape):
        raise ValueError("Python needs the mask as pixels on the image's grid. Press Brush, which makes it so.")
    array, ndim = f"viewer.layers[{mask.name!r}].data{'[0]' * multiscale}", len(mask.data.shape)
    if ndim == 2:
        return array
    return _arranged(
        array if ndim == len(selection.shape) else f"np.broadcast_to({array}, {selection.shape})", selection
    )
