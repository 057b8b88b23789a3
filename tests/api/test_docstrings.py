"""Each public function documents its parameters and its result, and has an example that works."""

import doctest
import inspect
import re

import pytest

import covmap

FUNCTIONS = [name for name in covmap.__all__ if inspect.isfunction(getattr(covmap, name))]


def sections_of(function):
    """The text under each numpydoc heading."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.fixture(scope="module")
def example_folder(tmp_path_factory):
    return covmap.init(tmp_path_factory.mktemp("docstrings")).parent


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_gives_parameters_result_and_example(name):
    function = getattr(covmap, name)
    signature = inspect.signature(function)
    sections = sections_of(function)
    entries = re.findall(r"^[\w*][^:\n]*", sections.get("Parameters", ""), flags=re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(entries))) == sorted(signature.parameters)
    if signature.return_annotation is not None:
        assert sections.get("Returns", "").strip()
    assert ">>> " in sections.get("Examples", "")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_works(name, example_folder, monkeypatch):
    monkeypatch.chdir(example_folder)
    monkeypatch.setenv("COVMAP_CACHE_DIR", str(example_folder / "cache"))
    text = inspect.getdoc(getattr(covmap, name))
    example = doctest.DocTestParser().get_doctest(text, {"covmap": covmap}, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
