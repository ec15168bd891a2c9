"""Judging a result: against the source, and against a known truth."""

from magicgui.widgets import CheckBox

from ..choosing.source_panel import is_picture
from ..layers.metadata import ROLE
from ..running.iterations import Step
from ..widgets.context import DockContext
from ..widgets.layer_choice import LayerChoice
from ..widgets.layout import Column, row
from ..widgets.notice import Notice
from .convergence_panel import Plot


class ComparePanel(Column):
    """`reference_row` is for the caller to place."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._worker = context, context.worker()
        self._before = CheckBox(name="before", text="Show before", tooltip="Hides the results, to see the source.")
        removed = context.button(
            "show_removed",
            "What was removed",
            "Adds the source minus the result as a layer. Structure in it means that detail was lost.",
            self._add_removed,
        )
        tooltip = "The true image, if you have it. PSNR, ISNR and FSIM then appear under the plot."
        reference = LayerChoice(context.viewer, is_picture, "(none)", name="reference", tooltip=tooltip)
        self.reference_row = row("Reference", context.bind(reference, "reference"), wide=True)
        self._scores, self.plot = Notice(name="scores"), Plot()
        super().__init__([row(None, self._before, removed), self._scores])
        self.native.layout().insertWidget(1, self.plot)
        self._before.changed.connect(lambda on: context.results.show_before() if on else context.results.show_after())
        context.results.before_changed.connect(self._before.set_value)
        context.stepped.connect(self._stepped)
        context.scored.connect(self._show_scores)
        context.session.events.reference.connect(self._forget_scores)
        context.session.events.source.connect(self._forget_scores)
        context.session.events.source.connect(lambda: self.plot.clear())
        self._forget_scores()

    def _stepped(self, step: Step) -> None:
        self.plot.add(step)
        self._show_scores(step.scores)

    def _forget_scores(self) -> None:
        self._show_scores(None)

    def _show_scores(self, scores: object) -> None:
        self._scores.say(str(scores or ""))
        self._scores.visible = self._context.session.reference is not None

    def _add_removed(self) -> None:
        results, source = self._context.results, self._context.session.source
        result, difference = results.latest()

        def add(computed: tuple) -> None:
            pixels, size = computed
            if source in self._context.viewer.layers:
                style = {"colormap": "gray", "contrast_limits": (-size, size), "gamma": 1.0}
                name, metadata = f"{result.name} removed", {ROLE: "removed"}
                results.show_after()
                results.add(source, difference.window, [pixels], name=name, metadata=metadata, **style)
                self._context.status.say("Grey is unchanged. Hide or delete the layer to see the result again.")

        self._worker.start(lambda _: [difference.compute()], add)
