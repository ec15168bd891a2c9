"""One recipe on many files, or on folders of them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, takewhile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..files.atomic import check_writable
from ..files.images import FORMATS, ending, read_series, stem
from ..files.images.reading import KINDS, VENDOR_ENDINGS
from ..files.images.series import Series
from ..files.images.zarr.stores import check_replaceable, is_store
from ..files.stored_noise import maps_in
from ..files.variables import split_variable
from ..notes import Note
from ..solver.threads import Cancelled
from .error_maps import check_map, check_map_place, error_plan, map_path
from .guards import ProtectedInputs, is_finished
from .listing import BatchItem, files_in, is_own_output, is_plain_folder, items_of, some_names, with_members
from .planning.plan import OutputPlan, plans_for, with_one_type
from .reporting import Outcome
from .request import Request
from .runner import Runner
from .staging import staging_folder

if TYPE_CHECKING:
    from distributed import Client

# The ending of a result whose input's format can be read but not written.
_UNWRITTEN = {".jpg": ".png", ".jpeg": ".png"} | dict.fromkeys(VENDOR_ENDINGS, ".ome.tif")


def restore_files(
    request: Request,
    inputs: list[Path],
    folder: Path,
    runner: Runner,
    suffix: str | None = None,
    errors: Path | None = None,
) -> Iterator[Outcome]:
    """Yields each result's outcome. A failed file does not stop the others; an error that affects all is raised.

    `errors` is the folder for the results' error maps, or the file for that of a single result.
    """
    if suffix is not None and (suffix := f".{suffix.lower().lstrip('.')}") not in FORMATS:
        known = ", ".join(end[1:] for end in FORMATS)
        said = "{option.format} must be one of {known}, not {given!r}."
        raise ValueError(Note(said, known=known, given=suffix[1:]))
    if folder.is_file() or is_store(folder):
        raise ValueError(Note("{folder} is not a folder for results. Give {option.output} FOLDER.", folder=folder))
    if any(maps.values is None for maps in maps_in((request.recipe.options | request.overrides)["noise"])):
        raise ValueError(
            Note(
                "This noise has an offset and a gain for each pixel, which a result's record does not hold. Measure it "
                "again in the dark or flat frames with {option.noise_from}, or use a saved recipe."
            )
        )
    recovers = request.recipe.task == "recover"
    sources = [each for given in inputs for each in files_in(given, runner.reporter, recovers)]
    if not sources:
        wanted = ".npz, .npy or .mat file" if recovers else f"image ({KINDS})"
        raise ValueError(f"There is no {wanted} in {', '.join(map(str, inputs))}.")

    def output_of(item: BatchItem) -> Path:
        own, dtype = _ending(item.file, recovers), (request.recipe.options | request.overrides)["dtype"]
        is_unfit = own.lower() == ".png" and dtype is not None and np.dtype(dtype).kind == "f"
        return folder / (_stem(item) + (suffix or (".tif" if is_unfit else own)))

    earlier = {each for each in sources if is_own_output(each, output_of(BatchItem(each, each)), errors)}
    if not (sources := [each for each in sources if each not in earlier]):
        said = "All inputs are results already, and the new ones would take their place. "
        raise ValueError(Note(said + "Give {option.output} another folder."))
    if earlier:
        runner.reporter.tell(f"Not taken as inputs, since an earlier run wrote them: {some_names(sorted(earlier))}.")
    # A wildcard may have named them, but so may the user, who is promised that no input is replaced.
    named = ProtectedInputs(earlier.intersection(inputs))
    masks = [] if request.mask is None else files_in(request.mask, runner.reporter)
    masks_named = defaultdict[str, list[Path]](list)
    for mask in masks:
        masks_named[stem(mask)].append(mask)
    for shared in filter(None, (request.mask, request.matrix)):
        if not split_variable(shared)[0].exists():
            raise FileNotFoundError(f"{shared}: No such file or directory.")
    items, members = items_of(sources)
    if errors is not None:
        check_map_place(errors, len(items))
    all_inputs = ProtectedInputs(
        split_variable(each)[0] for each in (*members, *with_members(masks), *request.other_inputs)
    )
    owners: dict[str, BatchItem] = {}
    # The items of a source follow each other, so it is opened once for them all.
    series_of = lru_cache(1)(read_series)

    def trial_plans() -> Iterator[OutputPlan]:
        for item in takewhile(lambda _: not runner.reporter.cancelled(), items):
            # A file's fault is reported in its turn.
            with suppress(Exception):
                own = replace(request, mask=_mask_for(item, request.mask, masks_named))
                series = item.select_series(series_of(item.source))
                yield from plans_for(own, item.source, folder / f"any{suffix or '.ome.tif'}", series)

    if not recovers:
        request = with_one_type(request, trial_plans())
    with runner.connected() as client:
        for number, item in enumerate(items, 1):
            if runner.reporter.cancelled():
                raise Cancelled
            output = output_of(item)
            outcome = Outcome(item.file, output, part=item.part)
            try:
                error_map = None if errors is None else map_path(errors, output)
                for path in filter(None, (output, error_map)):
                    # Windows and macOS do not tell names apart by case.
                    if (owner := owners.setdefault(str(path.parent.resolve() / path.name).casefold(), item)) != item:
                        raise ValueError(
                            f"Its result and that of {owner.file} would both be {path}. Rename one of them."
                        )
                    all_inputs.check_not_overwritten_by(path)
                own = replace(request, mask=_mask_for(item, request.mask, masks_named))
                series = [] if recovers else item.select_series(series_of(item.source))
                label = f"{number}/{len(items)} {item.file.name}"
                done = _restore(own, item.source, series, output, error_map, named, runner, label, client)
                outcome = replace(outcome, skipped=not done)
            except Cancelled:
                raise
            except Exception as error:
                outcome = replace(outcome, error=error)
            yield outcome


def _restore(
    request: Request,
    source: Path,
    series: list[Series],
    output: Path,
    error: Path | None,
    protected: ProtectedInputs,
    runner: Runner,
    label: str,
    client: "Client | None",
) -> bool:
    """Whether there was anything to do. The first plan's fingerprint covers the files of them all."""
    make_plans = partial(plans_for, request, source, output, series)
    first = next(plans := make_plans())
    needs_result, needs_map = _is_needed(first, output, protected, runner), False
    if error is not None:
        check_map(error, first, output, series)
        if needs_map := _is_needed(error_plan(first), error, protected, runner):
            check_replaceable(error, runner.overwrite)
            check_writable(staging_folder(error))
    if needs_result:
        runner.restore(chain([first], plans), output, label, client)
    if error is not None and needs_map:
        runner.map_errors(first, make_plans if len(series) > 1 else None, error, label, client)
    return needs_result or needs_map


def _is_needed(plan: OutputPlan, output: Path, protected: ProtectedInputs, runner: Runner) -> bool:
    """False if the output is finished. Raises if something else is in its place."""
    ProtectedInputs(plan.sources).check_not_overwritten_by(output)
    if is_finished(output, plan.fingerprint):
        runner.reporter.tell(f"Already done: {output}")
        return False
    protected.check_not_overwritten_by(output)
    if output.exists() and not runner.overwrite:
        raise FileExistsError(
            Note(
                "{output} already exists, and was not made from this input with these settings by this version. "
                "Choose another folder, or replace it with {option.overwrite}.",
                output=output,
            )
        )
    return True


def _stem(item: BatchItem) -> str:
    return stem(split_variable(item.file)[0]) + (f"_{item.part}" if item.part else "")


def _ending(source: Path, recovers: bool) -> str:
    """The default file ending of a result."""
    if recovers:
        return ".tif"
    if source.is_dir():
        return ending(source) if source.suffix.lower() == ".zarr" else ".zarr"
    return ending(source) if ending(source).lower() in FORMATS else _UNWRITTEN.get(source.suffix.lower(), ".tif")


def _mask_for(item: BatchItem, given: Path | None, masks: dict[str, list[Path]]) -> Path | None:
    """From a folder of masks, the one with the result's name, or else with the name of the scene's file."""
    if given is None or not is_plain_folder(given):
        return given
    if len(matches := masks.get(_stem(item)) or masks.get(stem(item.file), [])) != 1:
        raise ValueError(f"{given} holds {len(matches)} masks named {_stem(item)}; expected one.")
    return matches[0]
