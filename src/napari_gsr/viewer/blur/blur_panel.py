"""Choosing a PSF."""

from dataclasses import replace
from functools import partial
from itertools import chain
from math import inf
from typing import Any

from magicgui.widgets import ComboBox, Label
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy

from ...resolving.blurs import FittedBlur, naming_channels
from ...resolving.channel_optics import ChannelOptics
from ...resolving.microscopes import AUTOMATIC, FROM_FILE, OPTICAL_NAMES, Voxel
from ...restoration.model.blur import BlurModel
from ...restoration.psfs.z_direction import ZDirection
from ..choosing.source_panel import is_picture
from ..layers.calibration import stack_of
from ..layers.file_axes import file_axes
from ..layers.geometry import finest
from ..layers.metadata import FILE
from ..state.request import resolved_blur
from ..widgets.choices import LayerChoice
from ..widgets.context import DockContext
from ..widgets.layout import LABEL_WIDTH, Column, Fold, row
from ..widgets.notice import Notice
from ..widgets.number import Number
from ..widgets.style import pixmap, set_tone
from ..wording import in_dock_words
from .kinds import GENERATORS, MISMATCH, OF_EACH_CHANNEL, PARAMETERS
from .named_blur import BlurSpec
from .optics_panel import OpticsTable, show_origin
from .psf_views import views

_THUMBNAIL = 44
_SLIGHT_SIGMA = 0.5
_FOUND = [("Found in the image", "found")]
_FROM_LAYERS = [("PSF in a layer", "layer"), ("Bead image in a layer", "bead")]
_Z_DIRECTIONS = [("Automatic", "auto"), ("Away from the objective", "away"), ("Towards the objective", "towards")]
_MARK_WIDTH = 58
_NO_OPTICS = "The file does not state optics that a PSF can be made from, so the blur is found in the image."


class BlurPanel(Column):
    """Edits the session's blur: by a generator, or `from_layers` and from the image itself too."""

    def __init__(self, context: DockContext, from_layers: bool = True) -> None:
        self._context, self._session = context, context.session
        self._blur_model: BlurModel | None = None
        if not from_layers:
            self._session.blur = BlurSpec("gaussian")
        self._kinds = (
            _FOUND * from_layers
            + [(each.label, kind) for kind, each in GENERATORS.items() if from_layers or kind != FROM_FILE]
            + _FROM_LAYERS * from_layers
        )
        self._kind = ComboBox(
            name="psf",
            choices=lambda _: self._kinds + [("As stored or found", "stored")] * (self._session.blur.kind == "stored"),
            tooltip="The point-spread function (PSF). The closer it is to the true blur, the sharper the result.",
        )
        tooltip = "The PSF itself, or beads. A stack of beads gives a 3-D PSF for an image restored along z."
        self._layer = LayerChoice(context.viewer, is_picture, "(choose a layer)", name="psf_layer", tooltip=tooltip)
        self._thumbnails = [_thumbnail("psf_thumbnail", "The PSF in use."), _thumbnail("psf_side", "From the side.")]
        self._words = Notice(name="psf_found")
        self._adjust = context.button(
            "adjust_psf",
            "Adjust",
            "Copies the estimated blur into the controls, so that you can change it.",
            self.take_over,
        )
        self._adjust.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._found_row, self._layer_row = row(None, self._words, self._adjust), row("Layer", self._layer)
        self._numbers = {name: self._number(name) for name in PARAMETERS}
        self._origins = {name: _origin(name) for name in OPTICAL_NAMES if name in PARAMETERS}
        self._rows = {
            name: row(PARAMETERS[name][0].label, number, *filter(None, [self._origins.get(name)]))
            for name, number in self._numbers.items()
        }
        self._assumed = Notice(name="psf_assumed")
        self._table, self._has_table, self._remarks = OpticsTable(context), from_layers, Notice(name="psf_remarks")
        for notice in (self._assumed, self._remarks):
            set_tone(notice.native, "caution")
        tooltip = "For a deep specimen whose refractive index differs from the immersion's."
        self._z_direction = ComboBox(
            name="psf_z_direction",
            # A blur that is simulated has no file or image to take its direction from.
            choices=_Z_DIRECTIONS[not from_layers :],
            tooltip="The order of the planes. With a mismatch, light spreads more to one side than the other.",
        )
        self._z_message, self._z_worker = Notice(name="psf_z_message"), context.worker()
        self._remarked: list[str] = []
        self._z_said = ""
        mismatch = [*(self._rows[name] for name in MISMATCH), row("Z runs", self._z_direction)]
        self._mismatch = Fold("index_mismatch", "Index mismatch", tooltip, mismatch)
        self._kind_row = row("Blur", self._kind)
        head = Column([self._kind_row, self._layer_row, self._found_row])
        usual = [each for name, each in self._rows.items() if name not in MISMATCH]
        top = row(None, head, *self._thumbnails * from_layers)
        self._details = Fold("optics", "", "The microscope's numbers.", [self._table, *usual, self._mismatch])
        super().__init__([top, self._remarks, self._assumed, self._z_message, self._details])
        self[0].native.layout().setStretch(0, 1)
        self._thumbnails[1].visible = False
        self._kind.changed.connect(self._edited)
        self._z_direction.changed.connect(self._turned)
        self._layer.changed.connect(self._layer_chosen)
        context.viewer.layers.events.removed.connect(self._follow_layer, position="last")
        context.session.events.blur.connect(self._show)
        context.session.events.source.connect(self._show)
        context.session.changed.connect(self._show_controls)
        context.roles.changed.connect(self._show_controls)
        self._show()

    def _number(self, name: str) -> Number:
        """A microscope's numbers are automatic, that is the image's, until they are given."""
        spec, first = PARAMETERS[name]
        number = Number(f"psf_{name}", spec, None if name in OPTICAL_NAMES else first, inf)
        number.changed.connect(partial(self._typed, name) if name in OPTICAL_NAMES else self._edited)
        number.rejected.connect(self._context.status.report)
        return number

    def show_blur(self, blur: BlurModel | None) -> None:
        self._blur_model, self._adjust.enabled = blur, blur is not None
        waiting = "Looking for the blur…" * (self._session.source is not None)
        self._words.say(f"Found {blur.description or 'the blur of the frames'}." if blur else waiting)
        for thumbnail in self._thumbnails:
            thumbnail.native.clear()
        self._z_worker.cancel()
        if blur is None or blur.psf.ndim != 3:
            self._show_z_message(FittedBlur())
        if blur is not None:
            spec, selection = self._session.blur_of(), self._session.source and self._session.selection()
            if blur.psf.ndim == 3:
                self._z_worker.start(lambda _: [resolved_blur(spec, selection)], self._show_z_message)
            lengths = spec.stack.stated(0) | spec.values
            stretch = lengths["z_step"] / lengths["pixel_size"] if {"z_step", "pixel_size"} <= lengths.keys() else 1
            self._thumbnails[1].visible = blur.psf.ndim == 3
            # The label gives up the room that the second picture takes, so that the blur's name can be read.
            self._kind_row[0].native.setFixedWidth(LABEL_WIDTH - _THUMBNAIL * (blur.psf.ndim == 3))
            for thumbnail, picture in zip(self._thumbnails, views(blur.psf, stretch), strict=False):
                thumbnail.native.setPixmap(pixmap(picture, _THUMBNAIL))

    def _show_z_message(self, blur: FittedBlur) -> None:
        self._z_said = blur.z_message
        self._z_message.value = in_dock_words(self._z_said)
        set_tone(self._z_message.native, "caution" if self._z_said in blur.warnings else "")
        self._z_message.visible = bool(self._z_said)

    def shows(self, warning: str) -> bool:
        return warning in (*self._remarked, self._z_said)

    def take_over(self) -> None:
        if self._blur_model is not None:
            psf = self._blur_model.psf
            self._session.blur = BlurSpec.of(psf) if psf.size > 1 else BlurSpec("gaussian", {"sigma": _SLIGHT_SIGMA})

    def find(self) -> None:
        self._session.blur = BlurSpec("found")

    def _layer_chosen(self) -> None:
        layer = self._layer.value
        if layer is not None and self._kind.value not in ("layer", "bead"):
            self._kind.value = "layer"
        if layer is not None:
            for event in (layer.events.data, layer.events.scale, layer.events.units):
                event.connect(self._follow_layer)
        self._edited()
        self._context.roles.release_source(layer)

    def _follow_layer(self) -> None:
        """The PSF's layer may have been given new data or another scale, or deleted."""
        layer, blur = self._layer.value, self._session.blur
        if blur.kind in ("layer", "bead") and (
            blur.pixels is not (layer and finest(layer)) or (layer and blur.voxel != _voxel_of(layer))
        ):
            self._edited()

    def _typed(self, name: str, _: object = None) -> None:
        self._session.type_optics(name, self._numbers[name].given)

    def _direction(self) -> ZDirection | None:
        return None if self._z_direction.value == "auto" else self._z_direction.value

    def _turned(self) -> None:
        self._session.blur = replace(self._session.blur, z_direction=self._direction())

    def _edited(self) -> None:
        kind, layer = self._kind.value, self._layer.value
        if kind in GENERATORS:
            given = {
                name: self._numbers[name].given for name in GENERATORS[kind].parameters if name not in OPTICAL_NAMES
            }
            self._session.blur = BlurSpec(kind, given, z_direction=self._direction())
        elif kind == "found" or (kind != "stored" and layer is None):
            self._session.blur = BlurSpec(kind)
        elif kind != "stored":
            self._session.blur = BlurSpec(kind, pixels=finest(layer), layer=layer.name, voxel=_voxel_of(layer))

    def _show(self) -> None:
        self._show_controls()
        self.show_blur(None)

    def _show_controls(self) -> None:
        session = self._session
        # A layer that is being removed is the source for a moment longer.
        if session.source is not None and session.source not in self._context.viewer.layers:
            return
        blur = session.blur_of()
        with self._kind.changed.blocked():
            self._kind.reset_choices()
            self._kind.value = blur.kind
        with self._z_direction.changed.blocked():
            self._z_direction.value = blur.z_direction or self._z_direction.choices[0]
        self._found_row.visible, self._layer_row.visible = blur.kind == "found", blur.kind in ("layer", "bead")
        rows = session.channel_optics(session.sources()) if self._has_table else []
        self._table.show_rows(rows)
        self._table.visible = bool(rows)
        self._details.retitle(_summary([optics for _, optics in rows]) if rows else None)
        channels = blur.channels[:1] + [optics for _, optics in rows]
        names = set(GENERATORS[blur.kind].parameters if blur.kind in GENERATORS else ())
        if blur.is_optical:
            in_depth = any(each.has_depth for each in channels)
            names = {name for each in channels for name in each.values} | set(MISMATCH * in_depth)
        for name, each in self._rows.items():
            each.visible = name in names and not (rows and name in OF_EACH_CHANNEL)
            if name in OPTICAL_NAMES:
                self._show_optical(name, blur, channels)
            elif name in names:
                with self._numbers[name].changed.blocked():
                    self._numbers[name].value = blur.values[name]
        self._mismatch.visible = MISMATCH[0] in names
        assumed = dict.fromkeys(name for each in channels for name in each.assumed())
        labels = [
            PARAMETERS[name][0].label.partition(",")[0] if name in PARAMETERS else "Microscope"
            for name in assumed
            if name != "pixel_height"
        ]
        remedy = f"Type the true values{' under Optics' * bool(rows)}."
        self._assumed.value = f"Assumed, since the image does not say: {', '.join(labels)}. {remedy}"
        self._assumed.visible = bool(labels)
        cautions = [optics.cautions() for _, optics in rows]
        remarks = naming_channels([each.name for each, _ in rows], cautions)
        is_from_file = session.source is not None and (FILE in session.source.metadata or file_axes(session.source))
        if session.blur.kind == AUTOMATIC and blur.kind == "found" and blur.stack.along_z and is_from_file:
            remarks.append(_NO_OPTICS)
        remarks += filter(None, [blur.voxel_message()[0]])
        # A run on one channel's layer warns without that channel's name.
        self._remarked = [*remarks, *chain(*cautions)]
        self._remarks.value = "\n".join(map(in_dock_words, remarks))
        self._remarks.visible = bool(self._remarks.value)

    def _show_optical(self, name: str, blur: BlurSpec, channels: list[ChannelOptics]) -> None:
        """The value of the first channel that has one, and where it came from."""
        number, typed = self._numbers[name], blur.typed[0].get(name)
        optics = next((each for each in channels if name in each.values), None)
        number.show_given(typed)
        unstated = {"depth": 0.0, "sample_index": next((each.values.get("immersion_index") for each in channels), None)}
        number.show_automatic(optics.values[name] if optics else unstated.get(name))
        origin = "typed" if typed is not None else optics.origins[name] if optics else "assumed"
        show_origin(self._origins[name].native, origin)


def _summary(channels: list[ChannelOptics]) -> str:
    kinds = dict.fromkeys(each.kind.replace("_", " ") for each in channels)
    apertures, colours = (
        "/".join(dict.fromkeys(f"{each.values[name]:.3g}" for each in channels if name in each.values))
        for name in ("na", "wavelength")
    )
    return f"Optics: {'/'.join(kinds)}" + f", NA {apertures}, {colours} nm" * bool(apertures and colours)


def _voxel_of(layer: Any) -> Voxel:
    return stack_of(layer, range(layer.ndim)[-3:]).voxel


def _origin(name: str) -> Label:
    label = Label(name=f"psf_{name}_origin", tooltip="Whether the value was read from the file, assumed or typed.")
    label.native.setFixedWidth(_MARK_WIDTH)
    return label


def _thumbnail(name: str, tooltip: str) -> Label:
    label = Label(name=name, tooltip=tooltip)
    label.native.setFixedSize(_THUMBNAIL, _THUMBNAIL)
    label.native.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return label
