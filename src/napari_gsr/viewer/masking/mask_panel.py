"""Choosing and painting the mask."""

from collections.abc import Callable

from magicgui.widgets import CheckBox
from napari.components.overlays import BrushCircleOverlay
from napari.layers import Labels, Layer, Shapes

from ..choosing.covering import bring_into_view
from ..choosing.source_panel import is_picture
from ..layers.canvas import overlays_of
from ..layers.metadata import RECORD, ROLE
from ..tuning.estimates import Estimates
from ..widgets.choices import LayerChoice
from ..widgets.context import DockContext
from ..widgets.layout import Column, Fold, row
from ..widgets.notice import Finding, Notice
from .finder_panel import FinderPanel
from .finders import Finder
from .own_mask import Marked, OwnMask
from .retouching_panel import LivePainting

_TITLES = {"deblur": "Leave out bad pixels", "destripe": "Protect part of the image"}
_AFTER_FINDING = "Grow it to cover soft edges. If it took too much, press Undo and try a stricter value."
_FATES = {"inpaint": "will be filled in", "deblur": "will be left out", "destripe": "will stay unchanged"}


def _can_mask(layer: Layer) -> bool:
    if isinstance(layer, Labels | Shapes):
        return layer.metadata.get(ROLE) not in ("region", "stroke")
    return is_picture(layer) and RECORD not in layer.metadata


class MaskPanel(Column):
    def __init__(self, context: DockContext) -> None:
        self._context, self._session, self._worker = context, context.session, context.worker()
        mask = LayerChoice(
            context.viewer,
            _can_mask,
            "(none)",
            name="mask",
            tooltip="Labels, shapes or a binary image that marks the pixels. Brush makes one for you.",
        )
        tools = [
            context.button("paint_mask", "Brush", "Paints the mask, on the image or on its result.", self.brush),
            context.button("erase_mask", "Erase", "Takes pixels out of the mask.", self._erase),
            context.button("undo_mask", "Undo", "Takes back the last stroke.", self._undo),
        ]
        self._tools = {"paint": tools[0].native, "erase": tools[1].native}
        for button in self._tools.values():
            button.setObjectName("tool")
            button.setCheckable(True)
            button.clicked.connect(self._show_tool)
        self._line = Finding("masked", "How much of the image the mask covers.")
        self._live, self._texture = LivePainting(context, self.brush), TexturePanel(context)
        rest = [
            row("Mask layer", context.bind(mask, "mask")),
            self._live,
            self._texture,
            FinderPanel(context, self._find),
        ]
        tooltip = "Mask by colour, value or defect, use a layer of your own, or fill in as you paint."
        finders = Fold("find_mask", "Find it for me, and other options", tooltip, rest)
        self._fold = Fold("mask_pixels", "", "Paint or find a mask.", [self._line, row(None, *tools), finders])
        super().__init__([self._fold])
        self._outlined: Labels | None = None
        context.session.stroke_begun.connect(self._show_for_painting)
        context.session.events.task.connect(self._update)
        context.estimated.connect(self._show_share)
        context.results.visibility.before_changed.connect(self._fill_in_mask)
        context.session.events.mask.connect(self._show_tool)
        context.viewer.layers.selection.events.active.connect(self._show_tool)
        self._update()

    def _show_tool(self) -> None:
        """Brush or Erase looks pressed for as long as a drag on the canvas would use it."""
        layer = self._context.viewer.layers.selection.active
        is_mask = isinstance(layer, Labels) and layer is self._session.mask
        if is_mask:
            layer.events.mode.connect(self._show_tool)
        for mode, button in self._tools.items():
            button.setChecked(is_mask and layer.mode == mode)

    def _update(self) -> None:
        self._live.visible = self._texture.visible = self._session.task == "inpaint"
        self._fold.retitle(_TITLES.get(self._session.task))

    def _show_share(self, found: Estimates) -> None:
        if found.masked == 0 or self._session.task not in _FATES:
            self._line.say("Nothing is masked yet.")
            return
        has_texture = self._session.task == "inpaint" and self._session.chosen_texture() > 0
        share = "The mask" if found.masked is None else f"{float(f'{100 * found.masked:.2g}'):g}%"
        # Each fits one line, so that the controls below it stay where they are.
        if has_texture:
            self._line.say(f"{share} will be filled in, with borrowed texture.")
        else:
            self._line.say(f"{share}{' of the image' * (found.masked is not None)} {_FATES[self._session.task]}.")

    def brush(self) -> None:
        self._with_own_mask(self._activate_brush)

    def _erase(self) -> None:
        def activate(layer: Labels) -> None:
            self._activate_brush(layer)
            layer.mode = "erase"
            self._context.status.say("Drag over what should not be masked.")

        self._with_own_mask(activate)

    def _undo(self) -> None:
        layer = OwnMask(self._session).layer
        if layer is None:
            raise ValueError("There is no stroke to take back.")
        layer.undo()

    def _with_own_mask(self, then: Callable[[Labels], None]) -> None:
        bring_into_view(self._context.session, self._context.results.lineage)
        own = OwnMask(self._session)
        if own.layer is not None or self._session.mask is None:
            then(own.layer or own.empty())
        else:
            self._worker.start(lambda stop: own.mark(None, stop), self._applying(own, then))

    def _activate_brush(self, layer: Labels) -> None:
        self._show(layer)
        layer.mode, layer.selected_label = "paint", 1
        for overlay in overlays_of(self._context.viewer):
            if isinstance(overlay, BrushCircleOverlay):
                # napari 0.9 draws a dark box under the brush and leaves it there, like a flaw in the result.
                overlay.box = False
        subject = "what should stay as it is" if self._session.task == "destripe" else "what should go, edges included"
        self._context.status.say(f"Paint over {subject}. Then press Run. Hold Space to pan; [ and ] set the size.")

    def _find(self, finder: Finder, in_mask: bool) -> None:
        own = OwnMask(self._session)

        def receive(marked: Marked) -> None:
            self._applying(own, self._show)(marked)
            advice = _AFTER_FINDING if marked.count else ""
            self._context.status.say(f"Added {marked.count:,} pixels to the mask. {advice}")

        self._context.status.say("Looking…")
        self._worker.start(lambda stop: own.mark(finder, stop, in_mask), receive)

    def _applying(self, own: OwnMask, then: Callable[[Labels], None]) -> Callable[[Marked], None]:
        source = self._session.source
        return lambda marked: then(own.apply(marked)) if self._session.source is source else None

    def _show(self, layer: Labels) -> None:
        layers = self._context.viewer.layers
        if layer not in layers:
            self._context.results.insert(layer, below=self._context.results.lowest())
        self._session.mask = layer
        with self._session.ignoring_redraws():
            layer.visible = True
        layers.selection.active = layer
        self._show_for_painting()

    def _show_for_painting(self) -> None:
        """The dock's own mask is drawn over a result as an outline, so that what is left to mend can be seen."""
        if self._live.value:
            return
        results, mask = self._context.results, self._session.mask
        is_own = isinstance(mask, Labels) and mask.metadata.get(ROLE) == "mask" and mask in self._context.viewer.layers
        results.visibility.show_for_painting(over_results=is_own and results.has_any())
        if is_own and results.visibility.is_touching_up and self._outlined is not mask:
            self._outlined = mask
            with self._session.ignoring_redraws():
                mask.contour = 1
            results.bring_up(mask)

    def _fill_in_mask(self) -> None:
        if self._outlined is not None and not self._context.results.visibility.is_touching_up:
            mask, self._outlined = self._outlined, None
            with self._session.ignoring_redraws():
                mask.contour = 0


class TexturePanel(Column):
    def __init__(self, context: DockContext) -> None:
        self._session = context.session
        tooltip = "Gives a fill the grain of its surroundings, so that it does not show. Unticked: the best estimate."
        self._tick, self._note = CheckBox(name="texture", tooltip=tooltip), Notice(name="texture_note")
        self._note.say("A fill's fine detail is borrowed, not measured.")
        super().__init__([self._tick, self._note])
        self._tick.changed.connect(lambda ticked: setattr(self._session, "texture", float(ticked)))
        context.session.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        amount = self._session.chosen_texture()
        with self._tick.changed.blocked():
            self._tick.value = amount > 0
        # A recipe may set an amount between 0 and 1, which also counts as ticked.
        self._tick.text = "Match texture" + f" ({amount:.0%})" * (0 < amount < 1)
        self._note.visible = amount > 0
