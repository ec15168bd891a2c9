"""The chosen image, when another picture lies over it in the viewer."""

from typing import Any

from napari.layers import Image

from ..layers.appearance import is_see_through
from ..layers.canvas import fit_view
from ..layers.channels import sibling_channels
from ..layers.geometry import same_grid
from ..layers.lineage import Lineage
from ..layers.metadata import ROLE
from ..state.session import Session


def bring_into_view(session: Session, lineage: Lineage) -> None:
    """If it is covered, move it to the top with its channels, results and mask."""
    if _covering(session, lineage):
        turn_view_to(session, lineage)
        session.viewer.layers.move_multiple(_own_places(session, lineage), len(session.viewer.layers))


def turn_view_to(session: Session, lineage: Lineage) -> None:
    """If it is covered, the view is the other picture's, and may not suit it."""
    source = session.source
    if (covering := _covering(session, lineage)) and not same_grid(covering[-1], source):
        fit_view(session.viewer, source)


def _own_places(session: Session, lineage: Lineage) -> list[int]:
    layers, root = session.viewer.layers, lineage.root
    roots = [each for source in session.sources() for each in sibling_channels(root(source), layers)]
    return [at for at, each in enumerate(layers) if root(each) in roots or each is session.mask]


def _covering(session: Session, lineage: Lineage) -> list[Any]:
    layers, own = list(session.viewer.layers), _own_places(session, lineage)
    top = max((at for at in own if isinstance(layers[at], Image) and layers[at].visible), default=min(own, default=0))
    others = [each for at, each in enumerate(layers) if own and at > top and at not in own and isinstance(each, Image)]
    return [each for each in others if each.visible and ROLE not in each.metadata and not is_see_through(each)]
