"""The chosen image, when another picture lies over it in the viewer."""

from typing import Any

from napari.layers import Image

from ..layers.appearance import is_see_through
from ..layers.canvas import fit_view
from ..layers.channels import sibling_channels
from ..layers.geometry import same_grid
from ..layers.metadata import ROLE
from ..widgets.context import DockContext


def bring_into_view(context: DockContext) -> None:
    """If it is covered, move it to the top with its channels, results and mask."""
    if _covering(context):
        turn_view_to(context)
        context.viewer.layers.move_multiple(_own_places(context), len(context.viewer.layers))


def turn_view_to(context: DockContext) -> None:
    """If it is covered, the view is the other picture's, and may not suit it."""
    source = context.session.source
    if (covering := _covering(context)) and not same_grid(covering[-1], source):
        fit_view(context.viewer, source)


def _own_places(context: DockContext) -> list[int]:
    layers, session, root = context.viewer.layers, context.session, context.results.lineage.root
    roots = [each for source in session.sources() for each in sibling_channels(root(source), layers)]
    return [at for at, each in enumerate(layers) if root(each) in roots or each is session.mask]


def _covering(context: DockContext) -> list[Any]:
    layers, own = list(context.viewer.layers), _own_places(context)
    top = max((at for at in own if isinstance(layers[at], Image) and layers[at].visible), default=min(own, default=0))
    others = [each for at, each in enumerate(layers) if own and at > top and at not in own and isinstance(each, Image)]
    return [each for each in others if each.visible and ROLE not in each.metadata and not is_see_through(each)]
