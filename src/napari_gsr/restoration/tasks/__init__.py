"""For each task, a function from a model and settings to a `Plan`."""

from collections.abc import Callable
from typing import NamedTuple

from ..estimation.options import Part
from ..model.imaging import ImagingModel
from ..settings import Settings, Task
from .deblurring.plan import plan_deblurring
from .denoising.plan import plan_denoising
from .destriping import plan_destriping
from .inpainting.plan import plan_inpainting
from .plan import Plan
from .recovery import plan_recovery


class Planner(NamedTuple):
    plan: Callable[[ImagingModel, Settings], Plan]
    parts: Part
    """Those of the model that it uses."""


PLANNERS: dict[Task, Planner] = {
    "inpaint": Planner(plan_inpainting, Part.INVALID_PIXELS),
    "deblur": Planner(plan_deblurring, Part.INVALID_PIXELS | Part.NOISE | Part.NOISE_PATTERNS | Part.BLUR),
    "denoise": Planner(plan_denoising, Part.INVALID_PIXELS | Part.NOISE | Part.NOISE_PATTERNS | Part.OVERSAMPLING),
    "destripe": Planner(plan_destriping, Part.INVALID_PIXELS | Part.STRIPES),
    "recover": Planner(plan_recovery, Part.NONE),
}
