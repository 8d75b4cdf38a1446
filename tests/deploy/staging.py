"""The real installer, run into a folder that an unprivileged user can reach."""

import os
import re
import shutil
import stat
import subprocess
import sys
import sysconfig
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from tests.conftest import require

PROJECT = Path(__file__).parents[2]
DEPLOY = PROJECT / "deploy"
SYSTEM_PYTHON = f"/usr/bin/python3.{sys.version_info.minor}"
_SOURCES = ("authd", "benchmarks", "deploy", "docs", "drivers", "migrations", "models")
_NOT_LENT = ("*eeg_authd*", "*.pth", "pip", "pip-*", "mypy", "playwright")


def require_tools(*names):
    for name in names:
        require(shutil.which(name), f"{name} is not installed")


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


def unit_values(unit, key):
    lines = unit.read_text().splitlines()
    return [line.removeprefix(f"{key}=") for line in lines if line.startswith(f"{key}=")]


def _lend_libraries(target):
    """Links where every user can reach them already, else copies."""
    packages = Path(sysconfig.get_path("purelib")).resolve()
    is_public = all(folder.stat().st_mode & stat.S_IXOTH for folder in (packages, *packages.parents))
    target.mkdir()
    lent = [path for path in packages.iterdir() if not any(map(path.match, _NOT_LENT))]
    if is_public:
        for path in lent:
            (target / path.name).symlink_to(path)
    else:
        subprocess.run(["cp", "--archive", *lent, target], check=True)


def _pin_as_lent(pin):
    """Outside CI, the tests may run with other versions than the installer's constraints name."""
    try:
        return f"{pin['name']}=={version(pin['name'])}"
    except PackageNotFoundError:
        return pin[0]


class Staging:
    """In place of a registry, it borrows the libraries that the tests run with."""

    def __init__(self, folder):
        folder.chmod(0o755)
        self.folder, self.root = folder, folder / "root"
        self.source, self.libraries = folder / "source tree", folder / "libraries"
        for name in _SOURCES:
            shutil.copytree(PROJECT / name, self.source / name, ignore=shutil.ignore_patterns("__pycache__"))
        for file in (PROJECT / "pyproject.toml", PROJECT / "README.md", *PROJECT.glob("LICENSE*")):
            shutil.copy(file, self.source)
        _lend_libraries(self.libraries)
        self.constraints = self.source / "deploy/constraints.txt"
        pins = self.constraints.read_text()
        self.constraints.write_text(re.sub(r"(?m)^(?P<name>[\w.-]+)==\S+", _pin_as_lent, pins))

    def run_installer(self):
        # pip reads a 0 here as "do not isolate".
        env = {"PYTHONPATH": str(self.libraries), "PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
        command = (self.source / "deploy/install.sh", "--root", self.root, "--python", SYSTEM_PYTHON)
        return run(*command, env=env | {"PATH": os.environ["PATH"], "PIP_NO_CACHE_DIR": "1"}, umask=0o077)

    def install(self):
        done = self.run_installer()
        assert done.returncode == 0, done.stderr
        (self.packages / "borrowed.pth").write_text(str(self.libraries))

    @property
    def packages(self):
        return next(self.path("/opt/eeg-authd/venv/lib").glob("python*/site-packages"))

    def path(self, installed):
        return self.root / installed.lstrip("/")

    def unit(self, name="eeg-authd.service"):
        return self.path("/usr/local/lib/systemd/system") / name

    def account(self, name):
        """As options for subprocess."""
        rows = (line.split(":") for line in self.path("/etc/passwd").read_text().splitlines())
        row = next(row for row in rows if row[0] == name)
        return {"user": int(row[2]), "group": int(row[3]), "extra_groups": []}
