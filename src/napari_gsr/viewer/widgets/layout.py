"""Compact rows, columns, folds and pop-ups, and scrolling them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from magicgui.widgets import Container, Label, PushButton, Slider, Widget
from magicgui.widgets.bases import ValuedContainerWidget
from qtpy.QtCore import QEvent, QObject, QPoint, QSize, Qt
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QFrame,
    QLabel,
    QLayout,
    QScrollArea,
    QShortcut,
    QSizePolicy,
    QSlider,
    QVBoxLayout,
    QWidget,
)

LABEL_WIDTH, _SPACING = 108, 4
_POPUP_WIDTH = 36


class Column(Container):
    """Widgets one below the other, with no labels or margins of its own."""

    def __init__(self, widgets: Sequence[Widget] = (), **keywords: Any) -> None:
        super().__init__(widgets=widgets, labels=False, **keywords)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(_SPACING)


def row(label: str | None, *widgets: Widget) -> Column:
    """Widgets side by side, after a label as wide as every other."""
    for widget in widgets:
        if isinstance(widget.native, QComboBox):
            # Otherwise a long layer name would widen the dock.
            widget.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    captions = [] if label is None else [Label(value=label, tooltip=widgets[0].tooltip)]
    for caption in captions:
        caption.native.setFixedWidth(LABEL_WIDTH)
        widgets[0].native.setAccessibleName(label)
    line = Column([*captions, *widgets], layout="horizontal")
    if isinstance(widgets[0], Slider | ValuedContainerWidget) or isinstance(widgets[0].native, QComboBox | QLabel):
        # A menu, a slider or text takes the room that the buttons beside it leave.
        line.native.layout().setStretch(len(captions), 1)
    return line


def keep_room(widget: Widget, keep: bool) -> None:
    """Whether the widget takes up its place even while it is hidden."""
    policy = widget.native.sizePolicy()
    policy.setRetainSizeWhenHidden(keep)
    widget.native.setSizePolicy(policy)


class Fold(Column):
    """A heading that shows and hides what is under it."""

    def __init__(self, name: str, title: str, tooltip: str, widgets: Sequence[Widget]) -> None:
        self._title: str | None = title
        self._content = Column(widgets)
        self._heading = PushButton(name=name, tooltip=tooltip)
        self._heading.native.setCheckable(True)
        self._heading.native.setObjectName("flat")
        self._heading.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._heading.native.toggled.connect(self._unfold)
        super().__init__([self._heading, self._content])
        self._unfold(False)

    def retitle(self, title: str | None) -> None:
        """With no title there is no heading, and the content is always on show."""
        self._title = title
        self._unfold(self._heading.native.isChecked())

    def _unfold(self, unfolded: bool) -> None:
        self._heading.text, self._heading.visible = f"{'▾' if unfolded else '▸'} {self._title}", bool(self._title)
        self._content.visible = unfolded or not self._title


class Scrolling(QScrollArea):
    """As high as its content if there is room, and otherwise it scrolls."""

    def __init__(self, content: Container) -> None:
        super().__init__()
        self._content = content.native
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._content.layout().addStretch()
        self.setWidget(self._content)

    def sizeHint(self) -> QSize:
        least = self._content.minimumSizeHint()
        height = max(self._content.heightForWidth(self.viewport().width()), least.height())  # type: ignore[union-attr]
        return QSize(least.width(), height + 2 * self.frameWidth())

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is not None and event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return super().eventFilter(watched, event)


def show_as_window(panel: Container, dock: Widget, title: str) -> None:
    """Show a panel in its own window, above the viewer's. It stands beside the dock, and Escape closes it."""
    window = panel.native
    if window.parent() is None:
        window.setParent(dock.native, Qt.WindowType.Tool)
        window.setWindowTitle(title)
        wheel_only_scrolls(window)
        QShortcut(QKeySequence(Qt.Key.Key_Escape), window).activated.connect(window.close)
        window.installEventFilter(_KeepBeside(window))
    panel.show()
    window.raise_()


class _KeepBeside(QObject):
    """A window grows to the right, where it would cover the dock. One that the user is resizing stays."""

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is not None and event.type() == QEvent.Type.Resize and not event.spontaneous():
            _keep_beside(watched)
        return False


def _keep_beside(window: Any) -> None:
    """Put a window against the dock, at its top and on the screen."""
    dock = window.parent()
    corner, screen = dock.mapToGlobal(QPoint(0, 0)), dock.screen().availableGeometry()
    is_at_right = corner.x() + dock.width() / 2 > screen.center().x()
    left = corner.x() - window.frameGeometry().width() - 8 if is_at_right else corner.x() + dock.width() + 8
    window.move(max(min(left, screen.right() - window.width()), screen.left()), max(corner.y(), screen.top()))


def tab_as_laid_out(dock: QWidget) -> None:
    """Qt's own order for the Tab key is that in which the widgets were made."""
    for first, second in pairwise(_focusable(dock)):
        QWidget.setTabOrder(first, second)


def _focusable(part: Any) -> Iterator[QWidget]:
    if isinstance(part, QScrollArea):
        yield from _focusable(part.widget())
    elif isinstance(part, QLayout):
        for item in filter(None, map(part.itemAt, range(part.count()))):
            yield from _focusable(item.widget() or item.layout())
    elif part is not None and part.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield part
    elif part is not None:
        yield from _focusable(part.layout())


def expose_controls(dock: Container) -> None:
    """Make every named control an attribute of the dock, as its direct children already are."""
    for part in dock:
        for control in _named_controls(part):
            setattr(dock, control.name, control)


def _named_controls(widget: Widget) -> Iterator[Widget]:
    for child in widget if isinstance(widget, Container) else ():
        yield from [child] if child.name else _named_controls(child)


class _PassWheelOn(QObject):
    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is None or event.type() != QEvent.Type.Wheel:
            return False
        # Qt hands an ignored event to the control's parents.
        event.ignore()
        return True


def wheel_only_scrolls(panel: QWidget) -> None:
    """No menu or slider in the panel changes as the wheel turns over it."""
    guard: Any = _PassWheelOn()
    guard.setParent(panel)
    for control in panel.findChildren(QWidget):
        if isinstance(control, QComboBox | QSlider | QAbstractSpinBox):
            control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            control.installEventFilter(guard)


class Popup(Column):
    """The `groups` are set apart from each other."""

    def __init__(self, name: str, tooltip: str, groups: Sequence[Sequence[PushButton]]) -> None:
        self.button = PushButton(name=name, text="•••", tooltip=tooltip)
        self.button.native.setFixedWidth(_POPUP_WIDTH)
        self.button.native.setAccessibleName(tooltip)
        entries = [entry for group in groups for entry in group]
        super().__init__([self.button, *entries])
        self._frame = QFrame(self.native, Qt.WindowType.Popup)
        self._frame.setObjectName("popup")
        layout = QVBoxLayout(self._frame)
        layout.setSpacing(0)
        layout.setContentsMargins(1, 4, 1, 4)
        for group in groups:
            layout.addSpacing(8 * (group is not groups[0]))
            for entry in group:
                entry.native.setObjectName("entry")
                entry.native.setAutoDefault(True)
                entry.native.released.connect(self._frame.hide)
                layout.addWidget(entry.native)
        self.button.changed.connect(self._open)

    def _open(self) -> None:
        self._frame.adjustSize()
        button, size = self.button.native, self._frame.size()
        corner = button.mapToGlobal(button.rect().bottomRight())
        has_room = corner.y() + size.height() <= button.screen().availableGeometry().bottom()
        self._frame.move(corner - QPoint(size.width(), 0 if has_room else size.height() + button.height()))
        self._frame.show()
        self._frame.focusNextChild()
