import re
from pathlib import Path

from tests.manual.links import broken_links, local_links_of

PROJECT = Path(__file__).parents[2]
SOURCE_FOLDERS = (".ci", "authd", "benchmarks", "deploy", "drivers", "migrations", "models", "tools")
PAGE_PATH = re.compile(rb"\b(?:benchmarks|deploy|docs|models)/[\w/-]+\.md\b")


def test_every_link_leads_to_a_file_and_a_heading():
    assert broken_links(PROJECT) == []


def test_the_readme_links_to_every_page_of_the_manual():
    pages = {f"docs/{page.name}" for page in PROJECT.glob("docs/*.md")}
    assert pages - set(local_links_of(PROJECT / "README.md")) == set()


def test_every_page_that_the_source_names_exists():
    named = {
        (str(file.relative_to(PROJECT)), page.decode())
        for folder in SOURCE_FOLDERS
        for file in (PROJECT / folder).rglob("*")
        if file.is_file() and file.suffix != ".pyc" and "node_modules" not in file.parts
        for page in PAGE_PATH.findall(file.read_bytes())
    }
    assert ("deploy/pam/eeg-authd.pam", "docs/pam.md") in named
    assert {(file, page) for file, page in named if not (PROJECT / page).exists()} == set()


def test_a_missing_file_image_or_heading_is_found(tmp_path):
    root = tmp_path / "root"
    (root / "docs").mkdir(parents=True)
    (tmp_path / "outside.md").touch()
    (root / "docs/page.md").write_text("# Is `it` on?\n## Twice\n## Twice\n```sh\n# comment\n```\n")
    good = ["docs/page.md#is-it-on", "docs/page.md#twice-1", "#top", "https://example.org/page.md"]
    bad = ["docs/gone.md", "docs/page.md#comment", "#twice", "../outside.md"]
    rows = "".join(f"| [link]({address}) |\n" for address in good + bad)
    (root / "README.md").write_text(
        f"# Top\n\n| Links |\n|---|\n{rows}\n![image](gone.png) `[code](no.md)`\n"
    )

    assert broken_links(root) == [f"README.md: {address}" for address in (*bad, "gone.png")]
