"""The tool that accounts for the mechanisms and the fitted values."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scenes import noisy, portrait

from napari_gsr.restoration import fitted

CLASSES = {name: each for name, each in vars(fitted).items() if isinstance(each, type)}


@pytest.fixture
def ablation(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return import_module("ablation")


@pytest.fixture
def fitting(ablation):
    return import_module("fitting")


def rows(capsys):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in capsys.readouterr().out.splitlines()]


def test_a_value_that_is_set_reaches_the_solver_and_is_put_back(ablation, capsys):
    usual = fitted.Denoising.level_per_sigma
    ablation.main(["white", "--size", "48", "--set", "Denoising.level_per_sigma=0.1", "--off", "wide-patches"])
    defaults, unrelated, too_low = (float(row[2]) for row in rows(capsys)[-3:])
    assert defaults > 3 and unrelated == 0 and too_low < -3
    assert fitted.Denoising.level_per_sigma == usual


def test_every_fitted_value_is_used(fitting):
    source = "".join(path.read_text("utf-8") for path in Path(fitted.__file__).parents[1].rglob("*.py"))
    assert len(fitting.values_of()) > 20
    assert [name for name in fitting.values_of() if not re.search(rf"\.{name.split('.')[-1]}\b", source)] == []


def test_every_mechanism_exists(ablation):
    for kinds, replacements in ablation.MECHANISMS.values():
        with ablation.changed(replacements):
            assert set(kinds.split()) <= set(ablation.KINDS)


@pytest.mark.parametrize("name", CLASSES)
def test_each_command_runs_at_both_ends_of_its_search(name, ablation, fitting, monkeypatch):
    def to_the_ends(start, score, rounds):
        assert {key.split(".")[-2] for key in start} == {name}
        for doublings in (-fitting.REACH, fitting.REACH):
            move = np.frompyfunc(fitting.moved, 2, 1)
            ends = {key: move(np.array(value, object), doublings) for key, value in start.items()}
            with fitting.changed({key: tuple(end) if np.ndim(end) else end for key, end in ends.items()}):
                reached.append(score())
        return start

    (_, script, *arguments), reached = shlex.split(CLASSES[name].__doc__), []
    tool = import_module(Path(script).stem)
    monkeypatch.setattr(fitting, "search", to_the_ends)
    monkeypatch.setattr(ablation, "compare", lambda *_: None)
    monkeypatch.setattr(tool, "pictures", lambda *_: {"portrait": portrait()[32:128, 32:128]})
    tool.main(arguments)
    assert len(reached) == 2 and np.isfinite(reached).all()


def test_no_number_leaves_its_range(fitting):
    for value in fitting.values_of().values():
        for number in value if isinstance(value, tuple) else [value]:
            low, high = (fitting.moved(number, doublings) for doublings in (-fitting.REACH, fitting.REACH))
            assert type(low) is type(high) is type(number)
            assert 0 < low / number < 1 < high / number
            assert high < 1 if number < 1 else low >= 1 or number == 1
    assert fitting.with_number((0.5, 0.8), 0, 0.9) is None


def test_the_search_finds_a_known_peak_and_passes_over_values_that_fail(fitting, monkeypatch, capsys):
    def score():
        if fitted.Recovery.first_level > 500:
            raise ValueError("too high")
        return -abs(np.log(fitted.Recovery.first_level / 142)) - abs(np.log(fitted.Recovery.last_level / 120))

    monkeypatch.setattr(fitted.Recovery, "first_level", 400.0)
    monkeypatch.setattr(fitted.Recovery, "last_level", 40.0)
    assert list(fitting.search(fitting.values_of("Recovery"), score, 4).values()) == pytest.approx([142, 120], rel=0.05)
    assert "Not valid: Recovery.first_level=799" in capsys.readouterr().out


def test_held_out_cases_have_no_say_in_a_fit(fitting, monkeypatch, capsys):
    monkeypatch.setattr(fitted.Recovery, "last_level", 41.0)
    groups = {"wishes": [81, 81, 11]}
    fitting.fit(["Recovery.last_level"], groups, lambda cases: [-abs(fitted.Recovery.last_level - x) for x in cases])
    assert rows(capsys)[-1] == ["wishes", "+40.00 on 2, at worst +40.00", "-40.00 on 1, at worst -40.00"]


def test_real_pairs_bring_a_spoilt_value_back(ablation, tmp_path, monkeypatch, capsys):
    grey = portrait()[40:104, 40:104]
    for name, truth in {"grey": grey, "more/colour": np.dstack([grey] * 3), "more/stack": np.stack([grey] * 4)}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        tifffile.imwrite(tmp_path / f"{name}_noisy.tif", noisy(truth, 20), photometric="minisblack")
        tifffile.imwrite(tmp_path / f"{name}_clean.tif", 50 * truth + 1000, photometric="minisblack")
    monkeypatch.setattr(fitted.Denoising, "level_per_sigma", 1.5)
    ablation.main(["--pairs", str(tmp_path), "--size", "48", "--vary", "Denoising.level_per_sigma", "--rounds", "1"])
    name, used, held_out = rows(capsys)[-1]
    assert (name, used.split()[2], held_out.split()[2]) == ("real pairs", "2,", "1,")
    assert float(held_out.split()[0]) > 1
    (tmp_path / "grey_clean.tif").unlink()
    with pytest.raises(SystemExit, match=r"has no grey_clean\.tif beside it"):
        ablation.main(["--pairs", str(tmp_path)])
