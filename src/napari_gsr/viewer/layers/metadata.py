"""The entries of a layer's metadata that the dock writes and reads."""

from dataclasses import dataclass

from ...files.measurements import Measurements
from ...restoration.arrays import Array
from ...restoration.settings import Task
from ..blur.named_blur import BlurSpec

RECORD = "gsr"
"""On a result: the settings that made it."""

ROLE = "gsr_role"
"""On the dock's helper layers, which are never restored.

It is "mask", "stroke", "region", "preview", "wipe", "removed" or "error".
"""

FILE = "gsr_file"
"""On a layer that ``napari-gsr view`` opened: the path."""

SERIES = "gsr_series"
"""Beside `FILE`: the number of the layer's series in that file, unless it is the first."""

CHANNEL = "gsr_channel"
"""On a layer that is one of its file's channels: its number, how many there are, and its name."""

ENCODING = "gsr_encoding"
"""Of a layer whose file has a colour profile that says what its values are."""
FILE_AXES = "gsr_file_axes"
"""On a layer made from one that napari's own reader opened: its `FileAxes`, or None if the file did not tell."""

INPUT = "gsr_input"
"""On a result: the file that its first source came from, which saving never replaces."""

LABELS = "labels"
"""In the record of a saved file: it holds a labels layer."""

LAYERS = "layers"
"""In the record of a saved file: where each of its layers lay, how it looked, and its own record."""

MARK = ".gsr"
"""Put before the ending of a saved file, so that napari offers our reader for it."""

NO_DATA = "gsr_no_data"
"""On a layer whose file declares one, and on its results: the value of pixels that hold no data."""

OPTICS = "gsr_optics"
"""On a layer whose file states them: the `Optics` of its channel, with at most one value of each kind."""

TYPED_VOXEL = "gsr_typed_voxel"
"""On a result, and on what is made from it: the `TypedVoxel` that it is saved with."""

ORIGIN = "gsr_origin"
"""On an image that was degraded or measured: its `Origin`."""


@dataclass(frozen=True, eq=False)
class Origin:
    """How an image came to be degraded. `mask` and `truth` are the very arrays of the layers that show them."""

    task: Task
    mask: Array = None
    blur: BlurSpec | None = None
    measured: Measurements | None = None
    truth: Array = None
    along: str | None = None
    """The axis along which its planes should be restored together: "z", "t" or None."""
