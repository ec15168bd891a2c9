"""Measuring an image file."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from .._api import sense
from ..description.image import own_metadata
from ..files.atomic import check_free, check_writable
from ..files.images import read_image
from ..files.lazy import as_numpy_or_dask
from ..files.limits import check_fits
from ..files.measurements import Measurements, write_measurements
from ..resolving.channels import with_channels_at
from ..restoration.layout import Layout
from .guards import ProtectedInputs
from .listing import with_members


def sense_file(
    source: Path, output: Path, ratio: float, block_size: int, seed: int, channel_axis: int | None, overwrite: bool
) -> None:
    if output.suffix.lower() != ".npz":
        raise ValueError(f"Cannot write {output}: measurements are stored as .npz. End the name in that.")
    image = read_image(source)
    ProtectedInputs(with_members([source])).check_not_overwritten_by(output)
    check_free(output, overwrite)
    check_writable(output)
    layout = Layout(tuple(image.data.shape), image.channel_axis if channel_axis is None else channel_axis)
    planes = np.moveaxis(as_numpy_or_dask(image.data), (layout.row_axis, layout.column_axis), (-2, -1))
    measured, matrix = sense(planes, ratio, block_size=block_size, seed=seed)
    check_fits(source, measured.shape, measured.dtype)
    metadata = {
        "gsr_image": own_metadata(replace(with_channels_at(image, layout.channel_axis), no_data=None))["gsr_image"],
        "dtype": image.data.dtype.name,
        "ratio": ratio,
        "block_size": block_size,
        "seed": seed,
        "version": version("napari-gsr"),
    }
    measurements = Measurements(np.asarray(measured), matrix, layout.shape, layout.channel_axis, metadata)
    write_measurements(output, measurements, overwrite)
