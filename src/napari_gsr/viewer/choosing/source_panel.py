"""What to restore, and by which task."""

from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Widget
from napari.layers import Image, Layer
from qtpy.QtWidgets import QSizePolicy

from ..layers.canvas import fit_view
from ..layers.channels import sibling_channels
from ..layers.file_axes import lookup_of
from ..layers.metadata import CHANNEL, FILE, RECORD, ROLE
from ..opening.file_matching import napari_file
from ..opening.reader import add_file, opened
from ..state.stack_axis import PLANE_BY_PLANE, Along
from ..widgets import dialogs
from ..widgets.choices import LayerChoice, Switch
from ..widgets.context import DockContext
from ..widgets.layout import Column, row
from ..widgets.notice import Notice
from .covering import bring_into_view, turn_view_to

_TASKS = {
    "denoise": ("Denoise", "Removes noise and grain."),
    "deblur": ("Deblur", "Removes blur or camera shake, and deconvolves a z-stack."),
    "inpaint": ("Inpaint", "Fills in what you paint over: text, a scale bar, a scratch."),
    "destripe": ("Destripe", "Removes stripes: shadows, curtains, knife marks and scan lines."),
    "recover": ("Recover", "Makes an image from compressive-sensing measurements."),
}


def is_picture(layer: Layer) -> bool:
    return isinstance(layer, Image) and ROLE not in layer.metadata


def source_row(context: DockContext, tooltip: str, *beside: Widget) -> Column:
    image = LayerChoice(context.viewer, is_picture, "(none)", name="image", tooltip=tooltip)
    return row("Image", context.bind(image, "source"), *beside)


class SourcePanel(Column):
    """`from_result` is for the caller to place."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session, self._worker = context, context.session, context.worker()
        self._file_problem = Notice(name="file_problem")
        self._whole_stack = CheckBox(
            name="whole_stack",
            text="Whole stack",
            tooltip="Ticked, Run restores every plane along the two displayed axes; otherwise only the plane on show.",
        )
        tooltip = "Opens an image with its pixel size, channels and settings. For a zarr store, choose its zarr.json."
        image_row = source_row(
            context,
            "The layer to restore. It follows the selected images, and is never changed.",
            context.button("open_image", "Open…", tooltip, self._open),
        )
        # Only for a choice by the user: a script's leaves the layers and the view alone.
        image_row["image"].native.activated.connect(lambda _: context.attempt(self._picked))
        context.run_begun.connect(lambda: turn_view_to(context.session, context.results.lineage))
        self._starting_point = Notice(name="starting_point")
        self.from_result = context.button(
            "continue_from_result",
            "Restore the result a second time",
            "Makes the result the image, so that Run restores it once more. This does not resume a stopped run.",
            context.roles.continue_from_results,
        )
        task = context.bind(Switch("task", _TASKS), "task")
        tooltip = (
            "Planes along this axis help to restore each other, which is cleaner and slower. Along time, that ties "
            "each frame to its neighbours."
        )
        self._along = ComboBox(name="stack_axis", choices=self._axes_on_offer, tooltip=tooltip)
        self._along.changed.connect(lambda along: setattr(self._session, "along", along))
        self._along_row = row("Together along", self._along, context.bind(self._whole_stack, "whole_stack"))
        tooltip = "Opens the layer's file as Open… does, and hides this layer."
        self._reopen = context.button("open_again", "Open again", tooltip, self._open_again)
        self._reopen.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._left_out = Notice(name="left_out")
        self._reopen_row = row(None, self._left_out, self._reopen)
        # napari is still selecting when the channels arrive.
        later = context.debounced(context.roles.select_chosen)
        context.roles.channels_arrived.connect(lambda: later.start())
        self._opened: Layer | None = None
        self._fit_later = context.debounced(self._fit_view)
        context.viewer.layers.events.inserted.connect(self._inserted)
        notes = [self._reopen_row, self._starting_point, self._file_problem]
        super().__init__([image_row, task, *notes, self._along_row])
        for signal in (context.roles.changed, context.results_changed, context.session.changed):
            signal.connect(self._update)
        self._update()

    def _axes_on_offer(self, _: Any = None) -> list[tuple[str, Along]]:
        axes = self._session.source and self._session.axes()
        return [
            ("none", PLANE_BY_PLANE),
            *((axes.caption(each), each) for each in (axes.offered() if axes else ())),
        ]

    def _update(self) -> None:
        sources = self._session.sources()
        with self._along.changed.blocked():
            self._along.reset_choices()
            self._along.value = self._session.chosen_along() if self._session.source else PLANE_BY_PLANE
        self._along.enabled = len(self._along.choices) > 1
        problems = [lookup.problem for lookup in map(lookup_of, sources) if lookup and lookup.problem]
        self._file_problem.say("\n".join(dict.fromkeys(problems)))
        self._file_problem.visible = bool(problems)
        lookup = self._session.source and lookup_of(self._session.source)
        self._left_out.say(f"napari left out the file's {lookup.left_out}." if lookup and lookup.left_out else "")
        self._reopen_row.visible = bool(self._left_out.value)
        self._along_row.visible = any(source.ndim > 2 for source in sources)
        results = self._context.roles.results()
        self.from_result.enabled = bool(results) and not any(each.metadata[RECORD].get("stopped") for each in results)
        notes = [
            f"Run will restore the {len(sources)} selected layers." * (len(sources) > 1),
            "Select the other channels too, to restore them all." * self._has_other_channels(),
            "The input is an earlier result." * any(RECORD in source.metadata for source in sources),
            self._side_view(),
        ]
        self._starting_point.say(" ".join(filter(None, notes)))
        self._starting_point.visible = any(notes)

    def _has_other_channels(self) -> bool:
        originals = [self._context.results.lineage.root(each) for each in self._session.sources()]
        if len(originals) != 1 or CHANNEL not in originals[0].metadata:
            return False
        siblings = sibling_channels(originals[0], self._context.viewer.layers)
        return len({each.metadata.get(CHANNEL) for each in siblings}) > 1

    def _side_view(self) -> str:
        if self._session.source not in self._context.viewer.layers:
            return ""
        if set(self._session.selection().picture) == set(self._session.axes().picture):
            return ""
        return "The axes are rolled, so the side views are what is restored. Roll them back for the usual planes."

    def _picked(self) -> None:
        if self._session.source is not None:
            bring_into_view(self._context.session, self._context.results.lineage)
            self._context.roles.select_chosen()

    def _inserted(self, event: Any) -> None:
        layer = event.value
        is_opened = FILE in layer.metadata or layer.source.path or layer.source.sample
        if is_picture(layer) and is_opened and RECORD not in layer.metadata:
            self._opened = layer
            self._fit_later.start()

    def _fit_view(self) -> None:
        layer, self._opened = self._opened, None
        if layer in self._context.viewer.layers:
            fit_view(self._context.viewer, layer)

    def _open(self) -> None:
        if path := dialogs.open_path(self, "Open an image"):
            self._worker.start(lambda _: [opened(path)], lambda layers: add_file(self._context.viewer, layers))

    def _open_again(self) -> None:
        layer, viewer = self._session.source, self._context.viewer
        if layer is None or (path := napari_file(layer)) is None:
            return

        def add(layers: list[tuple]) -> None:
            # Channels add up their light with whatever lies beneath them.
            layer.visible = False
            add_file(viewer, layers)
            self._context.status.say(f"Opened {path.name} again. “{layer.name}” is hidden, and can be deleted.")

        self._worker.start(lambda _: [opened(path)], add)
