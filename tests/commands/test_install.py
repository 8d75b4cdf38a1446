"""What is installed from a wheel or a git URL runs away from the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.conftest import require

ROOT = Path(__file__).parents[2]


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "-o", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(_folder):
    require(shutil.which("git") and (ROOT / ".git").exists(), "not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_from_an_installed_copy(source, tmp_path):
    # Dependencies are borrowed from this environment, so that nothing is downloaded.
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    packages = next(home.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--no-compile"]
    subprocess.run([home / "bin/python", "-m", "pip", "install", *options, source(tmp_path)], check=True)
    for shipped in ("authd/pages/kiosk.html", "models/priors/muse.npz", "migrations/env.py"):
        assert (packages / shipped).is_file()

    result = json.loads(subprocess.check_output([home / "bin/eeg-authd", "demo", "--json"], cwd=tmp_path))
    genuine, impostor = result["genuine"], result["impostor"]
    assert (genuine["decision"], impostor["decision"]) == ("accept", "reject")
    assert genuine["score"] >= genuine["threshold"] > impostor["score"]
