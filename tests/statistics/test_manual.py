import doctest
from pathlib import Path


def test_the_manuals_examples_give_what_it_shows():
    page = Path(__file__).parents[2] / "docs/statistics.md"
    results = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (results.failed, results.attempted > 0) == (0, True)
