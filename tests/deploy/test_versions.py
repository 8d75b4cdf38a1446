"""pyproject.toml gives ranges, and the constraints give one version in each. `.ci/run` checks the wheels."""

import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.deploy.staging import DEPLOY, PROJECT

DECLARED = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
EXTRAS = [line for lines in DECLARED["optional-dependencies"].values() for line in lines]
RANGES = [Requirement(line) for line in DECLARED["dependencies"] + EXTRAS if not line.startswith("eeg-authd")]


def pins_in(file):
    """A line that names a registry is no requirement, and raises."""
    return [Requirement(line) for line in file.read_text().splitlines() if not line.startswith("#")]


def test_no_library_is_held_to_one_version():
    assert [str(each) for each in RANGES if "==" in str(each.specifier)] == []


@pytest.mark.parametrize(
    ("name", "versions"),
    [
        ("numpy", ["1.26.4", "2.0.2", "2.6.0"]),
        ("scipy", ["1.11.4", "1.18.1"]),
        ("scikit-learn", ["1.3.2", "1.10.0"]),
    ],
)
def test_a_researchers_own_versions_are_accepted(name, versions):
    [allowed] = [each.specifier for each in RANGES if each.name == name]
    assert list(allowed.filter(versions)) == versions


@pytest.mark.parametrize("file", ["constraints.txt", "examples/muselsl-requirements.txt"])
def test_pins_are_exact_and_name_no_address(file):
    assert "://" not in (DEPLOY / file).read_text()
    for pin in pins_in(DEPLOY / file):
        assert [each.operator for each in pin.specifier] == ["=="], pin


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14", "3.15"])
def test_each_range_holds_its_pin(python):
    markers = {"python_version": python, "python_full_version": f"{python}.0"}
    pinned = {
        pin.name: next(iter(pin.specifier)).version
        for pin in pins_in(DEPLOY / "constraints.txt")
        if pin.marker is None or pin.marker.evaluate(markers)
    }
    for each in RANGES:
        if each.marker is None or each.marker.evaluate(markers):
            assert pinned[canonicalize_name(each.name)] in each.specifier, each
