"""A module for each task, with its checks, its preset values and its stages."""

from typing import Any

from ..settings import TASKS, Settings, Task
from .deblurring import deblurring
from .deblurring.trust import BlurFinder
from .denoising.problem import Denoising
from .inpainting.problem import Inpainting
from .problem import Problem
from .recovery import Recovery


def problem_for(
    task: Task,
    settings: Settings,
    data: Any,
    mask: Any,
    psf: Any,
    find_blur: BlurFinder | None,
    matrix: Any,
    shape: Any,
) -> Problem:
    if task == "inpaint":
        return Inpainting(settings, data, mask)
    if task == "deblur":
        assert find_blur
        return deblurring(settings, data, mask, psf, find_blur)
    if task == "denoise":
        return Denoising(settings, data, mask)
    if task == "recover":
        return Recovery(settings, data, matrix, shape)
    raise ValueError(f"The task must be one of {', '.join(map(repr, TASKS))}, not {task!r}.")
