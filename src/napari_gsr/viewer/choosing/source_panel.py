"""What to restore, and by which task."""

from magicgui.widgets import CheckBox, ComboBox
from napari.layers import Image, Layer

from ..layers.metadata import ROLE
from ..widgets.context import DockContext
from ..widgets.layer_choice import LayerChoice
from ..widgets.layout import Column, row

_TASKS = [
    ("Inpaint: fill what is masked", "inpaint"),
    ("Deblur", "deblur"),
    ("Denoise", "denoise"),
    ("Recover from measurements", "recover"),
]


def is_picture(layer: Layer) -> bool:
    return isinstance(layer, Image) and ROLE not in layer.metadata


def source_row(context: DockContext, tooltip: str) -> Column:
    image = LayerChoice(context.viewer, is_picture, "(none)", name="image", tooltip=tooltip)
    return row("Image", context.bind(image, "source"))


class SourcePanel(Column):
    def __init__(self, context: DockContext) -> None:
        self._session = context.session
        task = ComboBox(name="task", choices=_TASKS, tooltip="What is wrong with the image. The controls below follow.")
        whole_stack = CheckBox(
            name="whole_stack",
            text="Whole stack",
            tooltip="Ticked, Run restores every plane along the two displayed axes; otherwise only the plane on show.",
        )
        self._stack_row = row("", context.bind(whole_stack, "whole_stack"))
        image_row = source_row(context, "The layer to restore. It follows the active image, and is never changed.")
        super().__init__([image_row, row("Task", context.bind(task, "task")), self._stack_row])
        context.session.changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        self._stack_row.visible = self._session.source is not None and self._session.source.ndim > 2
