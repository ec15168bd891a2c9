"""Restoring one file."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..files.atomic import check_free
from ..files.images import format_for
from ..files.images.zarr.stores import check_replaceable
from ..files.lazy import is_small
from ..files.option_names import option
from ..files.recipe import provenance
from ..restoration.layout import Region
from .guards import Inputs, check_room
from .plan import Plan, plan_for
from .reporting import Reporter
from .request import Request
from .staging import staged
from .tiles import cluster, solve_here, solve_on_cluster

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Runner:
    """How outputs are made. `scheduler` is the address of a dask cluster, to use in place of this machine."""

    reporter: Reporter = field(default_factory=Reporter)
    overwrite: bool = False
    scheduler: str | None = None

    def connected(self) -> AbstractContextManager["Client | None"]:
        return cluster(self.scheduler, self.reporter.warn)

    def restore(self, plan: Plan, output: Path, fingerprint: str, label: str, client: "Client | None") -> None:
        job, reporter = plan.job, self.reporter
        check_replaceable(output, self.overwrite)
        format_for(output, plan.result)
        check_room(output, plan.result)
        result = replace(plan.result, record=provenance(plan.recipe, job) | {"fingerprint": fingerprint})
        for caveat in (foreseen := job.caveats()):
            reporter.warn(f"{label}: {caveat}")
        if found := dict.fromkeys(each.words for each in job.findings() if each and each.words):
            reporter.tell(f"{label}: found {'; '.join(found)}.")
        with staged(output, result, plan.chunks(), fingerprint) as stage:
            total, regions = job.tile_count(), [tile for tile in job.tiles() if not stage.has(plan.place(tile))]
            if len(regions) < total:
                reporter.tell(f"Resuming {output}: {total - len(regions)} of {total} tiles are done.")
            elif stage.holds_tiles:
                reporter.tell(
                    f"No tile of the earlier run has this input and these settings; starting {output} afresh."
                )

            def store(region: Region, pixels: np.ndarray) -> None:
                stage.put(plan.place(region), plan.complete(region, pixels))

            with reporter.progress(label, total, total - len(regions)) as advance:
                if client is None:
                    solve_here(job, regions, store, advance, reporter.cancelled)
                else:
                    solve_on_cluster(client, job, regions, store, advance, reporter.cancelled)
            for caveat in job.caveats()[len(foreseen) :]:
                reporter.warn(f"{label}: {caveat}")
            stage.amend_record(warnings=job.caveats())
            if not is_small(result.data.shape, result.data.dtype):
                reporter.tell(f"All tiles are done; assembling {output}.")
            stage.finish(output, self.overwrite)
        reporter.tell(f"Wrote {output}")


def restore_file(request: Request, source: Path, output: Path, runner: Runner, save_recipe: Path | None = None) -> None:
    """Raises whatever keeps the output from being made."""
    plan = plan_for(request, source, output)
    inputs = Inputs((*plan.sources, *request.other_inputs))
    inputs.check_spared_by(output)
    if save_recipe is not None:
        inputs.check_spared_by(save_recipe)
        check_free(save_recipe, runner.overwrite)
        if save_recipe.resolve() == output.resolve():
            raise ValueError(
                f"{option('save_recipe')} and {option('output')} both name {output}. Give the recipe a name of its own."
            )
    with runner.connected() as client:
        runner.restore(plan, output, plan.fingerprint(), source.name, client)
    if save_recipe is not None:
        plan.recipe.save(save_recipe)
