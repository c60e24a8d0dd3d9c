"""A user's plug-in wins over a built-in of the same name."""

import pytest

from splcm import registry
from splcm.analysis.published import counterparts
from splcm.study.asking.resolve import resolve

NAMESAKES = [
    (registry.Method, "sample"),
    (registry.Model, "hub"),
    (registry.Distribution, "normal"),
    (registry.Metric, "frobenius"),
]


def plug_in(folder, kind, name):
    path = folder / "splcm.mine.py"
    path.write_text(
        f"import splcm\n@splcm.{kind.noun()}\ndef {name}({', '.join('abc'[: kind.supplied])}): ..."
    )
    return str(path)


@pytest.mark.parametrize(("kind", "name"), NAMESAKES)
def test_a_plug_in_replaces_its_namesake_with_a_note(kind, name, tmp_path):
    file = plug_in(tmp_path, kind, name)
    catalogue, ours = registry.Catalogue([file]), registry.Catalogue().get(kind, name)
    assert catalogue.get(kind, name).origin == catalogue.all(kind)[name].origin == file
    assert f"{name!r} is the one in {file}" in registry.replacement_note(kind, name, file)
    assert not registry.replacement_note(kind, name, ours.origin)
    assert not registry.replacement_note(kind, "another", file)


@pytest.mark.parametrize("kind", [registry.Method, registry.Model, registry.Distribution])
def test_no_built_in_can_be_replaced_in_silence(kind):
    assert all(registry.replacement_note(kind, name, "mine.py") for name in registry.built_in(kind))


@pytest.mark.parametrize(("kind", "name"), NAMESAKES[:3])
def test_a_namesake_is_not_compared_with_the_paper(kind, name, tmp_path):
    keys = {"name": "any", "methods": ["sample"], "models": ["hub"]}
    assert counterparts(resolve(keys))
    assert not counterparts(resolve(keys | {"plugins": [plug_in(tmp_path, kind, name)]}))
