"""How quickly the dock answers: python benchmarks/preview.py (with no screen, under xvfb-run -a).

Times are wall-clock, from the change of a control to the picture being in its layer, in a window that is on show.
A stall is the longest that the GUI thread went without returning to its event loop, napari's drawing included.
"""

import argparse
import threading
from collections.abc import Callable
from statistics import median
from time import perf_counter

import napari
import numpy as np
from experiments import camera
from qtpy.QtCore import QEventLoop, Qt, QTimer
from scipy import ndimage

import napari_gsr as gsr
from napari_gsr.viewer.widgets.background import THREAD_NAME


def wait(condition: Callable[[], object]) -> tuple[float, float]:
    """Runs the event loop until the condition holds. Gives the time that took, and the longest stall."""
    loop, timer, ticks = QEventLoop(), QTimer(), [perf_counter()]

    def tick() -> None:
        ticks.append(perf_counter())
        if condition() or ticks[-1] > ticks[0] + 300:
            loop.quit()

    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start(4)
    loop.exec()
    timer.stop()
    if not condition():
        raise TimeoutError("The dock did not get there within five minutes.")
    return ticks[-1] - ticks[0], float(np.diff(ticks).max())


def threads_ended() -> bool:
    return all(thread.name != THREAD_NAME for thread in threading.enumerate())


def load(viewer: napari.Viewer, dock, task: str, edge: int) -> None:
    random = np.random.default_rng(0)
    picture = camera(edge)
    viewer.layers.clear()
    if task == "deblur":
        picture = ndimage.convolve(picture, gsr.psf.gaussian(1.6))
    picture += random.normal(0, {"inpaint": 0, "deblur": 2, "denoise": 20}[task], picture.shape)
    viewer.add_image(picture.clip(0, 255).astype(np.uint8), name="camera")
    dock.task.value = task
    if task == "inpaint":
        viewer.add_labels((np.indices(picture.shape).sum(axis=0) % 40 < 4).astype(np.uint8))


def preview(viewer: napari.Viewer, dock, task: str, repeats: int) -> None:
    def settled() -> bool:
        return dock.status.value.startswith("Preview of")

    load(viewer, dock, task, 512)
    dock.preview_size.value, dock.preview.value = 128, True
    adding = wait(settled)[1]
    layer, lam, rows = viewer.layers["camera preview"], dock.lam.value, []
    for n in range(repeats):
        dock.status.value, dock.lam.value = "", lam * (1 + (n + 1) / 100)
        first, early_stall = wait(lambda: layer.visible)
        rest, stall = wait(settled)
        rows.append((first, first + rest, max(early_stall, stall)))
    first, whole, stalls = zip(*rows, strict=True)
    print(
        f"{task:8} 128² preview: first picture {median(first):.2f} s, settled {median(whole):.2f} s, "
        f"longest stall {max(stalls):.2f} s ({adding:.2f} s when napari adds the layer)"
    )
    dock.preview.value, dock.lam.value = False, None


def cancel(viewer: napari.Viewer, dock, task: str, edge: int) -> None:
    load(viewer, dock, task, edge)
    dock.run.native.click()
    adding = wait(lambda: "Iteration" in dock.status.value)[1]
    shown = dock.status.value
    stall = wait(lambda: dock.status.value != shown)[1]
    began = perf_counter()
    dock.cancel.native.click()
    wait(threads_ended)
    print(
        f"{task:8} {edge}² run: cancelled and idle after {perf_counter() - began:.2f} s, "
        f"longest stall {stall:.2f} s ({adding:.2f} s when napari adds the layer)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="changes of λ for each preview")
    parser.add_argument("--edge", type=int, default=4096, help="of the large plane")
    arguments = parser.parse_args()
    viewer = napari.Viewer()
    dock = viewer.window.add_plugin_dock_widget("napari-gsr", "Restore image")[1]
    wait(threads_ended)
    for task in ("inpaint", "deblur", "denoise"):
        preview(viewer, dock, task, arguments.repeats)
    for task in ("deblur", "denoise"):
        cancel(viewer, dock, task, arguments.edge)
    viewer.close()


if __name__ == "__main__":
    main()
