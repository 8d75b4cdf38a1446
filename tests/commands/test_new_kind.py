"""A kind of headset is one record in `drivers`, one in `models`, and a prior."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import drivers.kinds
import models.kinds
from tests.sites import ENVIRONMENT, run_in_new_interpreter

PROJECT = Path(__file__).parents[2]
DRIVERS_ENTRY = """
_TWO = Simulation((_BROW, _BROW), (0.4, 0.4), rhythm_uv=0, unworn_hum_uv=1500)
KINDS["duo"] = Kind("duo", "Duo", "duo", ("C3", "C4"), (250.0,), 0.5, (32000, 1), _TWO)

if TYPE_CHECKING:"""
MODELS_ENTRY = """
from dataclasses import replace
_RECIPE = replace(KINDS["muse"].recipe, fault_weight=0, faulty_likeness=1, far_out=100)
KINDS["duo"] = Kind(("C3", "C4"), 400, True, False, KINDS["muse"].patience, _RECIPE)
"""
RECORD_PEOPLE = """
from pathlib import Path
from drivers.files.edf import write_edf
from drivers.simulator import simulate
for person in range(30):
    write_edf(Path(f"{person}.edf"), simulate("duo", person, 60, seed=1))
Path("people.csv").write_text("path,person,role" + "".join(f"\\n{n}.edf,{n},enroll" for n in range(30)))
"""


def test_drivers_and_models_describe_the_same_kinds():
    assert [(name, kind.electrodes) for name, kind in drivers.kinds.KINDS.items()] == [
        (name, kind.electrodes) for name, kind in models.kinds.KINDS.items()
    ]


def test_two_entries_and_a_prior_add_a_simulated_kind_from_its_files_to_a_decision(tmp_path):
    for package in ("authd", "drivers", "migrations", "models"):
        shutil.copytree(PROJECT / package, tmp_path / package)
    drivers_file, models_file = tmp_path / "drivers/kinds.py", tmp_path / "models/kinds.py"
    drivers_file.write_text(drivers_file.read_text().replace("\nif TYPE_CHECKING:", DRIVERS_ENTRY))
    models_file.write_text(models_file.read_text() + MODELS_ENTRY)
    subprocess.run([sys.executable, "-c", RECORD_PEOPLE], cwd=tmp_path, env=ENVIRONMENT, check=True)

    def answer(*arguments):
        result = run_in_new_interpreter(*arguments, "--json", cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    [prior] = answer("fit-prior", "people.csv", "--output", "models/priors")["priors"]
    demo = answer("demo", "--headset", "duo")
    assert prior["headset"] == demo["enrolment"]["headset"] == "duo"
    assert [each["electrode"] for each in demo["enrolment"]["quality"]] == ["C3", "C4"]
    assert demo["genuine"]["score"] > demo["impostor"]["score"]
