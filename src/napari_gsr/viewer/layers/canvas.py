"""The viewer's camera and canvas, which napari 0.9 moved or made public."""

from collections.abc import Iterable
from typing import Any

from napari.components import ViewerModel


def camera_of(viewer: ViewerModel) -> Any:
    return viewer.scene.camera if hasattr(viewer, "scene") else viewer.camera


def view_size(viewer: Any) -> Any:
    """The height and width in which the image is drawn, in the screen's pixels."""
    return viewer.canvas.viewbox_size(viewer.layers) if hasattr(viewer, "canvas") else viewer._get_viewbox_size()


def overlays_of(viewer: Any) -> Iterable[Any]:
    return (viewer.canvas.overlays if hasattr(viewer, "canvas") else viewer._overlays).values()
