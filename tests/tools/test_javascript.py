"""The checks of the pages' scripts find faults in a new script, and leave the older ones alone."""

import shutil

import pytest

from tests.conftest import require
from tools.javascript import PAGES, PROGRAMS, check_types, lint, scripts_to_check, unchecked_scripts

SOUND = """\
import { PINS_AN_ATTEMPT } from "/rules.js";
import "../common/dom.js";

/** @param {number} tried */
export const pinsLeft = (tried) => PINS_AN_ATTEMPT - tried;
"""
FAULTY = """\
import { PINS_AN_ATTEMPT } from "/rules.js";

const unused = 1;
document.title = PINS_AN_ATTEMPT;
"""


@pytest.fixture
def pages(tmp_path):
    """A copy of the older scripts, with a sound new one and a faulty new one."""
    folder = tmp_path / "pages"
    for script in unchecked_scripts():
        (folder / script).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(PAGES / script, folder / script)
    (folder / "kiosk/sound.js").write_text(SOUND)
    (folder / "kiosk/faulty.js").write_text(FAULTY)
    return folder


def test_only_new_scripts_are_checked(pages):
    assert scripts_to_check(pages) == ["kiosk/faulty.js", "kiosk/sound.js"]


def test_each_checker_finds_its_fault_and_no_other(pages):
    require(PROGRAMS.is_dir(), "the JavaScript checkers are not installed")
    scripts = scripts_to_check(pages)
    report = "\n".join(lint(pages, scripts))
    assert "kiosk/faulty.js" in report
    assert "no-unused-vars" in report
    assert "1 problem" in report
    (error,) = check_types(pages, scripts)
    assert error.startswith("kiosk/faulty.js(4,1): error TS2322")
