"""Every study, command and example in the manual runs, and each reference page names every key of its schema."""

import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import framework
from framework.kinds import NAMES, kind_named

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page.name: page.read_text(encoding="utf-8") for page in PAGES}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", TEXT[page], re.DOTALL | re.MULTILINE)


def studies_in(page):
    return [block for block in blocks(page, "toml") if "kind" in tomllib.loads(block)]


def numbered(find):
    pages = [page for page in TEXT if page not in ("README.md", "tutorial.md")]
    return [pytest.param(block, id=f"{page}-{number}") for page in pages for number, block in enumerate(find(page), 1)]


def run_commands(block, cli):
    """Set-up commands (venv, pip, pytest) are left to CI, which runs them to get here."""
    for line in block.replace("\\\n", " ").splitlines():
        for command in line.split("&&"):
            arguments = re.search(r"(?:python -m framework|^\s*maintopt) (.*)", command)
            if arguments:
                done = cli(*shlex.split(arguments[1], comments=True))
                assert done.returncode == 0, done.stderr
            else:
                assert re.match(r"\s*($|#|.*(venv|pip))", command), f"no test runs: {command}"


@pytest.fixture
def among_studies(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "studies", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", numbered(studies_in))
def test_a_study_in_the_manual_runs(block, among_studies):
    assert framework.run(tomllib.loads(block), workers=1).get("status") != "infeasible"


@pytest.mark.parametrize("block", numbered(lambda page: blocks(page, "sh")))
def test_commands_in_the_manual_run(block, among_studies, cli):
    run_commands(block, cli)


@pytest.mark.parametrize("block", numbered(lambda page: blocks(page, "python")))
def test_python_in_the_manual_runs(block, among_studies, capsys):
    exec(block, {})
    assert capsys.readouterr().out


def test_the_readmes_commands_run_and_ci_uses_its_test_command(tmp_path, cli):
    shutil.copytree(ROOT / "studies", tmp_path / "studies")
    for block in blocks("README.md", "sh"):
        run_commands(block, cli)
    assert (tmp_path / "results" / "fadec" / "report.html").exists()
    (test_command,) = [block.strip() for block in blocks("README.md", "sh") if "pytest" in block]
    assert test_command in (ROOT / ".ci" / "run").read_text()


def test_the_tutorial_can_be_followed_in_an_empty_folder(tmp_path, cli):
    """A study's first line names the file to save it as."""
    for language, block in re.findall(r"^```(toml|sh)\n(.*?)^```$", TEXT["tutorial.md"], re.DOTALL | re.MULTILINE):
        if language == "toml":
            (tmp_path / block.splitlines()[0].removeprefix("# ")).write_text(block, encoding="utf-8")
        else:
            run_commands(block, cli)
    kinds = {json.loads(path.read_bytes())["kind"] for path in tmp_path.glob("results/*/result.json")}
    assert kinds == {"fit", "policy", "schedule", "forecast"}


@pytest.mark.parametrize("kind", NAMES)
def test_the_reference_names_every_key(kind):
    schema = kind_named(kind).schema.model_json_schema()
    keys = {key for table in (schema, *schema.get("$defs", {}).values()) for key in table.get("properties", ())}
    shared = [
        TEXT["commands.md"],
        TEXT["data-files.md"],
        TEXT["records.md"] if kind == "fit" else "",
        TEXT["plants.md"] + TEXT["safety.md"] if kind == "policy" else "",
        re.search("## Distributions.*?\n## ", TEXT["policy.md"], re.DOTALL)[0],
    ]
    prose = re.sub(r"```.*?```", "", "".join([TEXT[f"{kind}.md"], *shared]), flags=re.DOTALL)
    assert keys - {word for code in re.findall(r"`([^`]+)`", prose) for word in re.findall(r"\w+", code)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", TEXT[page.name]):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", TEXT[path.name], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
