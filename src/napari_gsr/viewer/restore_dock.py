"""The "Restore image" dock."""

from collections.abc import Callable
from functools import partial
from typing import Any

from magicgui.widgets import Widget

from ..notes import Note, Remedy
from ..restoration.settings import MASKED_TASKS
from .blur.blur_panel import BlurPanel
from .choosing.measurement_panel import MeasurementPanel
from .choosing.source_panel import SourcePanel
from .comparing.compare_panel import ComparePanel
from .comparing.scores_panel import ScoresPanel
from .folders.folder_panel import FolderWindow
from .masking.mask_panel import MaskPanel
from .noise.noise_panel import NoisePanel
from .opening.welcome_panel import WelcomePanel
from .running.run_panel import RunPanel
from .running.timing import seconds_per_unit
from .saving.recipe_panel import RecipeButtons
from .saving.result_panel import ResultPanel
from .stripes.stripes_panel import StripesPanel
from .tuning.preview_panel import PreviewPanel
from .tuning.settings_panel import SettingsPanel
from .widgets.context import DockContext
from .widgets.layout import Column, Fold, Popup, Scrolling, expose_controls, keep_room, tab_as_laid_out
from .widgets.notice import Notice, NoticeArea

_WIDTH = 360
_FIRST_STEPS = {
    "inpaint": "Press Brush, paint over what should go, then press Run.",
    "deblur": "Press Run. Or tick Preview and adjust the blur by eye.",
    "denoise": "Press Run. Or tick Preview and drag λ: higher is smoother.",
    "destripe": "Press Run. Or tick Preview and drag λ: higher removes more.",
    "recover": "Press Run to recover the image from its measurements.",
}


class RestoreImage(Column):
    """Every named control, however deeply it is nested, is an attribute: ``widget.lam.value = 0.5``."""

    def __init__(self, napari_viewer: Any) -> None:
        context = self._context = DockContext(napari_viewer, remembers=True)
        source, preview, scores = SourcePanel(context), PreviewPanel(context), ScoresPanel(context)
        blur, mask, noise, stripes = BlurPanel(context), MaskPanel(context), NoisePanel(context), StripesPanel(context)
        settings, compare = SettingsPanel(context, preview), ComparePanel(context)
        self._recipes = RecipeButtons(context)
        self.plot, self.sweep_window, self.folder_window = scores.plot, preview.sweep_window, FolderWindow(context)
        tooltip = "Restores every file in a folder with the present settings."
        folder = context.button("run_folder", "Run on a folder…", tooltip, lambda: self.folder_window.open_over(self))
        entries = [[folder, source.from_result], preview.buttons, *self._recipes.groups]
        run = RunPanel(context, Popup("other_ways", "Folders, sweeps and recipes", entries), blur.shows)

        self._welcome = WelcomePanel(context)
        measurements = MeasurementPanel(context)
        self._tasks_of: list[tuple[Widget, tuple[str, ...]]] = [
            (blur, ("deblur",)),
            (stripes, ("destripe",)),
            (mask, MASKED_TASKS),
            (measurements, ("recover",)),
        ]
        more = [noise.for_inpainting, settings.more, scores.reference_row, run.keep_row, preview.size_row]
        findings = [blur, noise, stripes, mask, measurements]
        folded = Fold("more_settings", "More", "The noise, iterations, a reference image and the rest.", more)
        body = Column([source, self._welcome, *findings, settings, folded])
        session = context.session
        remedies: dict[Remedy, tuple[str, Callable[[], None]]] = {
            Remedy.FLOAT32: ("Use float32", partial(session.give, "dtype", "float32")),
            Remedy.MEASURE: ("Measure the noise…", noise.measure),
            Remedy.FIND_BLUR: ("Find the blur", blur.find),
            Remedy.NAME_BLUR: ("Set a blur by eye", blur.take_over),
            Remedy.DRAW_STRIPE: ("Draw a stripe", stripes.draw),
            Remedy.REMOVED: ("Show what was removed", partial(compare.choose, "removed")),
            Remedy.BRUSH: ("Brush", mask.brush),
        }
        self._remedies = {
            remedy: context.button(f"remedy_{remedy.name.lower()}", label, "Does what the message advises.", action)
            for remedy, (label, action) in remedies.items()
        }
        self._remedy_row = Column(list(self._remedies.values()), layout="horizontal")
        self._compiling = Notice(name="compiling")
        # What comes and goes stands below Run, so that Run stays under the pointer.
        below = [compare, self._compiling, context.status, self._remedy_row, scores, run.iterates_row]
        super().__init__([body, run, *below, ResultPanel(context)])
        self.margins, self.min_width = (6, 4, 6, 6), _WIDTH
        layout = self.native.layout()
        layout.insertWidget(layout.indexOf(context.status.native), NoticeArea(context.status))
        layout.insertWidget(0, Scrolling(body))
        layout.addStretch()
        expose_controls(self)
        tab_as_laid_out(self.native)

        context.estimated.connect(lambda found: blur.show_blur(found.blur))
        context.estimated.connect(lambda found: self.sweep_window.take_blur(found.blur))
        session.changed.connect(self._clear_error)
        # In a full dock, these would push Stop and Cancel up when they appear in the middle of a run.
        for late in (compare, scores, run.iterates_row):
            context.run_begun.connect(partial(keep_room, late, True))
            context.run_ended.connect(partial(keep_room, late, False))
        context.status.changed.connect(self._offer_remedies)
        context.status_outdated.connect(self._show_hint)
        for signal in (session.events.task, session.events.source):
            signal.connect(self._show_task)
        context.attach(self)
        self._show_task()
        self._compiling.say("Getting the solver ready. The very first time, compiling it takes about 20 seconds.")
        context.worker().start(lambda _: [seconds_per_unit()], run.take_speed, done=self._compiling.hide)

    def _show_task(self) -> None:
        session = self._context.session
        self._welcome.visible = session.source is None
        for panel, tasks in self._tasks_of:
            panel.visible = session.task in tasks and (session.source is not None or tasks == ("deblur",))
        self._show_hint()

    def _offer_remedies(self) -> None:
        status = self._context.status
        advised = {each.remedy for each in (status.said, *status.warnings) if isinstance(each, Note)}
        for remedy, button in self._remedies.items():
            button.visible = remedy in advised
        self._remedy_row.visible = not advised.isdisjoint(self._remedies)

    def _clear_error(self) -> None:
        """Clear an error when a setting changes. If it still applies, the next estimate shows it again."""
        if self._context.status.is_error:
            self._show_hint()

    def _show_hint(self) -> None:
        session = self._context.session
        self._context.status.say("Open an image to begin." if session.source is None else _FIRST_STEPS[session.task])
