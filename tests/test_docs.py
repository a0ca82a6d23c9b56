import doctest
import re
from pathlib import Path

import pytest

import opensim_mimu
from opensim_mimu import hookspecs
from opensim_mimu_plugins import methods

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("tutorials/*.md")])


def text_of(*paths):
    return "\n".join(path.read_text(encoding="utf-8") for path in paths)


def undocumented(names, *pages):
    text = text_of(*pages)
    return {name for name in names if not re.search(rf"`{name}\b", text)}


def test_every_public_name_exists_and_is_documented():
    for module in (opensim_mimu, methods):
        assert all(getattr(module, name).__doc__ for name in module.__all__)
        assert not undocumented(module.__all__, ROOT / "docs" / "api.md")


def test_every_hook_is_documented():
    hooks = [name for name in vars(hookspecs) if name.startswith("mimu_")]
    assert hooks
    assert not undocumented(hooks, ROOT / "docs" / "plugins.md")


def test_every_calibrator_is_documented(registry):
    built_in = [name for name in registry.calibrators if not name.startswith("example")]
    assert not undocumented(built_in, ROOT / "docs" / "methods.md")


def test_every_warning_code_is_documented():
    source = text_of(*ROOT.glob("opensim_mimu/**/*.py"), *ROOT.glob("plugins/**/*.py"))
    codes = set(re.findall(r'(?:Notice|_warn)\(\s*"([a-z_]+)"', source))
    assert "heading_disagrees" in codes
    assert not undocumented(codes, *PAGES)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_examples_run(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    examples = doctest.DocTestParser().get_doctest(
        re.sub(r"(?m)^```.*$", "", text_of(page)), {}, page.name, str(page), 0
    )
    assert doctest.DocTestRunner().run(examples).failed == 0
