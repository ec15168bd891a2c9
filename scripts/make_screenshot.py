"""Take the manual's screenshot of the dock. With no screen: xvfb-run -a -s "-screen 0 1366x768x24" python THIS_FILE"""

from pathlib import Path

from qtpy.QtTest import QTest

from napari_gsr.viewer.launch import open_viewer

if __name__ == "__main__":
    viewer = open_viewer([])
    viewer.window.set_geometry(0, 0, 1366, 768)
    (dock,) = viewer.window.dock_widgets.values()
    for column in range(356, 444, 4):
        dock.mask.value.paint((23, column), 1)
    dock.run.native.click()
    while not dock.run.enabled:
        QTest.qWait(50)
    viewer.reset_view()
    QTest.qWait(1000)
    viewer.window.screenshot(Path(__file__).resolve().parents[1] / "docs" / "pictures" / "dock.png", flash=False)
    viewer.close()
