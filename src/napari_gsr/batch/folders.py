"""One recipe on many files, or on folders of them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..files.images import FORMATS, ending, read_image
from ..files.images.zarr.stores import is_store
from ..files.option_names import option
from ..files.recipe import Recipe
from ..files.variables import split_variable
from ..solver.threads import Cancelled
from .guards import Inputs
from .plan import plan_for
from .reporting import Outcome
from .request import Request
from .runner import Runner

if TYPE_CHECKING:
    from distributed import Client

_IMAGES = (*FORMATS, ".jpg", ".jpeg", ".tf8", ".lsm", ".stk")


def restore_files(
    request: Request, inputs: list[Path], folder: Path, runner: Runner, suffix: str | None = None
) -> Iterator[Outcome]:
    """The outcome of each file, as it ends. One that fails does not stop the rest; what is wrong for all is raised."""
    if suffix is not None and (suffix := f".{suffix.lower().lstrip('.')}") not in FORMATS:
        known = ", ".join(end[1:] for end in FORMATS)
        raise ValueError(f"{option('format')} must be one of {known}, not {suffix[1:]!r}.")
    if folder.is_file() or is_store(folder):
        raise ValueError(f"{folder} is not a folder for results. Give {option('output')} FOLDER.")
    endings = (".npz", ".npy", ".mat") if request.recipe.task == "recover" else _IMAGES
    sources = list({each.resolve(): each for given in inputs for each in _files(given, endings)}.values())
    if not sources:
        raise ValueError(f"There is no {', '.join(endings)} file in {', '.join(map(str, inputs))}.")
    masks = [] if request.mask is None else _files(request.mask, _IMAGES)
    for shared in filter(None, (request.mask, request.matrix)):
        if not split_variable(shared)[0].exists():
            raise FileNotFoundError(f"{shared}: No such file or directory.")
    all_inputs = Inputs(split_variable(each)[0] for each in (*sources, *masks, *request.other_inputs))
    owners: dict[str, Path] = {}
    with runner.connected() as client:
        for number, source in enumerate(sources, 1):
            if runner.reporter.cancelled():
                raise Cancelled
            output = folder / _output_name(source, suffix, request.recipe)
            try:
                # Windows and macOS do not tell names apart by case.
                if (owner := owners.setdefault(output.name.casefold(), source)) != source:
                    raise ValueError(f"Its result and that of {owner} would both be {output}. Rename one of them.")
                all_inputs.check_spared_by(output)
                own = replace(request, mask=_mask_for(source, request.mask, masks))
                outcome = _restore(own, source, output, runner, f"{number}/{len(sources)} {source.name}", client)
            except Cancelled:
                raise
            except Exception as error:
                outcome = Outcome(source, output, error=error)
            yield outcome


def _restore(
    request: Request, source: Path, output: Path, runner: Runner, label: str, client: "Client | None"
) -> Outcome:
    plan = plan_for(request, source, output)
    Inputs(plan.sources).check_spared_by(output)
    fingerprint = plan.fingerprint()
    if _is_finished(output, fingerprint):
        runner.reporter.tell(f"Already done: {output}")
        return Outcome(source, output, skipped=True)
    if output.exists() and not runner.overwrite:
        raise FileExistsError(
            f"{output} already exists, and was not made from this input with these settings. "
            f"Choose another folder, or replace it with {option('overwrite')}."
        )
    runner.restore(plan, output, fingerprint, label, client)
    return Outcome(source, output)


def _is_finished(output: Path, fingerprint: str) -> bool:
    """Whether the output is whole, and was made from the inputs and settings with this fingerprint."""
    try:
        return (read_image(output).record or {}).get("fingerprint") == fingerprint
    except (OSError, ValueError):
        return False


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def _files(path: Path, endings: tuple[str, ...]) -> list[Path]:
    if not _is_plain_folder(path):
        return [path]
    return sorted(each for each in path.iterdir() if each.suffix.lower() in endings and not each.name.startswith("."))


def _stem(path: Path) -> str:
    return path.name.removesuffix(ending(path))


def _output_name(source: Path, suffix: str | None, recipe: Recipe) -> str:
    source = split_variable(source)[0]
    if recipe.task == "recover":
        own = ".tif"
    elif source.is_dir():
        own = ending(source) if source.suffix.lower() == ".zarr" else ".zarr"
    elif source.suffix.lower() in (".jpg", ".jpeg"):
        own = ".png"
    else:
        own = ending(source) if ending(source).lower() in FORMATS else ".tif"
    return _stem(source) + (suffix or own)


def _mask_for(source: Path, given: Path | None, masks: list[Path]) -> Path | None:
    if given is None or not _is_plain_folder(given):
        return given
    matches = [mask for mask in masks if _stem(mask) == _stem(source)]
    if len(matches) != 1:
        raise ValueError(f"{given} holds {len(matches)} masks named {_stem(source)}; expected one.")
    return matches[0]
