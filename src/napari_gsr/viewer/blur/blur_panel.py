"""Choosing a PSF."""

from math import inf

import numpy as np
from magicgui.widgets import ComboBox, Label
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy

from ...restoration.tasks.deblurring.findings import Findings
from ..choosing.source_panel import is_picture
from ..layers.geometry import finest
from ..widgets.context import DockContext
from ..widgets.layer_choice import LayerChoice
from ..widgets.layout import Column, row
from ..widgets.notice import Notice
from ..widgets.number import Number
from ..widgets.pixmaps import pixmap
from .kinds import GENERATORS, Blur

_THUMBNAIL = 44
_SLIGHT_SIGMA = 0.5
_FOUND = [("Find it for me", "found")]
_FROM_LAYERS = [("PSF in a layer", "layer"), ("Bead image in a layer", "bead")]


class BlurPanel(Column):
    """Edits the session's blur: by a generator, or `from_layers` and from the image itself too."""

    def __init__(self, context: DockContext, from_layers: bool = True) -> None:
        self._context, self._session = context, context.session
        self._findings: Findings | None = None
        if not from_layers:
            self._session.blur = Blur("gaussian", (GENERATORS["gaussian"].parameters["sigma"][1],))
        self._kinds = (
            _FOUND * from_layers
            + [(each.label, kind) for kind, each in GENERATORS.items()]
            + _FROM_LAYERS * from_layers
        )
        self._kind = ComboBox(
            name="psf",
            choices=lambda _: self._kinds + [("As stored or found", "stored")] * (self._session.blur.kind == "stored"),
            tooltip="The shape that a point of light was spread into. The closer it is, the sharper the result.",
        )
        tooltip = "The image of the PSF itself, or of a bead, from which the background is taken off."
        self._layer = LayerChoice(context.viewer, is_picture, "(choose a layer)", name="psf_layer", tooltip=tooltip)
        self._thumbnail = Label(name="psf_thumbnail", tooltip="The PSF in use.")
        self._thumbnail.native.setFixedSize(_THUMBNAIL, _THUMBNAIL)
        self._thumbnail.native.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._numbers: dict[str, list[Number]] = {}
        self._words = Notice(name="psf_found")
        self._adjust = context.button(
            "adjust_psf", "Adjust", "Takes this blur over, to change by eye.", self._take_over
        )
        self._adjust.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._forms = {"layer": row("Layer", self._layer), "found": row(None, self._words, self._adjust)}
        for kind, generator in GENERATORS.items():
            parameters = generator.parameters.items()
            numbers = self._numbers[kind] = [Number(f"psf_{name}", *each, inf) for name, each in parameters]
            labels = [spec.label for _, (spec, _) in parameters]
            self._forms[kind] = Column([row(*each) for each in zip(labels, numbers, strict=True)])
            for number in numbers:
                number.changed.connect(self._edited)
                number.rejected.connect(context.status.report)
        controls = Column([row("Blur", self._kind), *self._forms.values()])
        super().__init__([row(None, controls, self._thumbnail) if from_layers else controls])
        self._kind.changed.connect(self._edited)
        self._layer.changed.connect(self._layer_chosen)
        context.viewer.layers.events.removed.connect(self._follow_layer, position="last")
        context.session.events.blur.connect(self._show)
        context.session.events.source.connect(self._show)
        self._show()

    def show_findings(self, findings: Findings | None) -> None:
        self._findings, self._adjust.enabled = findings, findings is not None
        self._words.say(f"Found {findings.words}." if findings else "Looking for the blur…")
        self._thumbnail.native.clear()
        if findings is not None:
            psf = findings.psf
            margins = [((extra := max(psf.shape) + 2 - size) // 2, extra - extra // 2) for size in psf.shape]
            grey = np.pad(np.rint(255 * np.sqrt(psf.clip(0) / psf.max())).astype(np.uint8), margins)
            self._thumbnail.native.setPixmap(pixmap(np.dstack([grey] * 3), _THUMBNAIL))

    def _take_over(self) -> None:
        if self._findings is not None:
            psf = self._findings.psf
            self._session.blur = Blur.of(psf) if psf.size > 1 else Blur("gaussian", (_SLIGHT_SIGMA,))

    def _layer_chosen(self) -> None:
        layer = self._layer.value
        if layer is not None and self._kind.value not in ("layer", "bead"):
            self._kind.value = "layer"
        if layer is not None:
            layer.events.data.connect(self._follow_layer)
        self._edited()
        self._context.roles.serves(layer)

    def _follow_layer(self) -> None:
        """The PSF's layer may have been given new data, or deleted."""
        layer, blur = self._layer.value, self._session.blur
        if blur.kind in ("layer", "bead") and blur.pixels is not (layer and finest(layer)):
            self._edited()

    def _edited(self) -> None:
        kind, layer = self._kind.value, self._layer.value
        if kind in GENERATORS:
            self._session.blur = Blur(kind, tuple(number.value for number in self._numbers[kind]))
        elif kind != "stored":
            self._session.blur = Blur(kind, pixels=None if layer is None or kind == "found" else finest(layer))

    def _show(self) -> None:
        blur = self._session.blur
        with self._kind.changed.blocked():
            self._kind.reset_choices()
            self._kind.value = blur.kind
        for number, value in zip(self._numbers.get(blur.kind, ()), blur.arguments, strict=True):
            with number.changed.blocked():
                number.value = value
        for kind, form in self._forms.items():
            form.visible = kind == blur.kind.replace("bead", "layer")
        self.show_findings(None)
