import os
import tempfile
from pathlib import Path

import pytest

from tests.conftest import require
from tests.deploy.staging import SYSTEM_PYTHON, Staging, require_tools


@pytest.fixture(scope="session")
def staged():
    require(os.geteuid() == 0, "the installer and a change of user need root")
    require_tools("systemd-sysusers", "setpriv", SYSTEM_PYTHON)
    # Not tmp_path, whose parents only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="eeg-authd-staging-") as folder:
        staging = Staging(Path(folder))
        staging.install()
        yield staging
