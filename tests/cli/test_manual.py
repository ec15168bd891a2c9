"""The manual's commands work, on the files that its Python examples make."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
ADDRESS = "tcp://127.0.0.1:8786"


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("page", ["command-line.md", "file-formats.md", "large-images.md"])
def test_examples(command, request, page):
    names, written = {}, []
    for language, block in re.findall(r"```(python|sh)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL):
        if language == "python":
            exec(block, names)
            continue
        for line in block.splitlines():
            if ADDRESS in line:
                line = line.replace(ADDRESS, request.getfixturevalue("scheduler"))
            written.append(command(line.removeprefix("napari-gsr "))[-1].removeprefix("Wrote "))
    assert written and all(Path(name).exists() for name in written)
