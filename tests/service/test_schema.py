import subprocess
import sys


def test_schemathesis_finds_no_server_error(site, tmp_path):
    # With no headset configured, 503 is the documented answer to a capture.
    (tmp_path / "schemathesis.toml").write_text(
        '[checks.not_a_server_error]\nexpected-statuses = ["2xx", "4xx", "503"]\n'
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--checks", checks, "--seed", "1", "--max-examples", "15", "--phases", "coverage,fuzzing"]
    options += ["--exclude-path", "/decisions"]  # a stream that never ends
    options += ["--exclude-path", "/tokens/{token_id}"]  # which would revoke the token that it runs with
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{site.url}/openapi.json", *options]
    done = subprocess.run(
        [*command, "-H", f"Authorization: Bearer {site.admin_token}"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert site.admin.get("/attempts").json()["total"] > 20
