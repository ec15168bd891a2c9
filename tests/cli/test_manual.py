"""The manual's examples work, and its links lead somewhere."""

import doctest
import re
from pathlib import Path

import pytest

from napari_gsr import _api
from napari_gsr.files import recipe
from napari_gsr.restoration.settings import SPECS

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
ADDRESS = "tcp://127.0.0.1:8786"


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in PAGES[page]], ids=lambda page: page.name)
def test_examples(command, request, page):
    """Commands run on the files that the page's Python has made."""
    names = {}
    for language, block in re.findall(r"```(python|sh)\n(.*?)```", PAGES[page], re.DOTALL):
        if language == "python":
            exec(block, names)
        for line in re.findall(r"^napari-gsr (.*)", block, re.MULTILINE):
            if ADDRESS in line:
                line = line.replace(ADDRESS, request.getfixturevalue("scheduler"))
            assert Path(command(line)[-1].removeprefix("Wrote ")).exists()


@pytest.mark.parametrize("module", [_api, recipe])
def test_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r'(?:\]\(|src=")([^)"#:]*)#?([^)":]*)[)"]', PAGES[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_setting_is_described():
    assert [name for name in SPECS if f"`{name}`" not in PAGES[ROOT / "docs" / "settings.md"]] == []
