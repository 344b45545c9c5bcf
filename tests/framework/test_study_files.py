"""Reading study files as people save them, `--set`, and the wording of schema errors."""

import tomllib

import pytest

import framework
from framework.report.formats import toml_text

TEXT = """kind = "policy"
title = "Pompe à eau"

[parameters]
price = 4

[variables]
x = { low = 0, high = 10 }

[optimize]
minimize = "(x - price)**2 + 1"
"""


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "pump.toml"
    path.write_text(TEXT, encoding="utf-8")
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "windows-1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_any_usual_encoding_reads_the_same(study, encoding, line_end):
    study.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    result = framework.run(study)
    assert result["title"] == "Pompe à eau"
    assert result["variables"]["x"] == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "kind: is required"),
        (b'kind = "polcy"', "did you mean 'policy'"),
        (b"kind = [1]", "unknown kind"),
        ("kind = “policy”".encode(), "straight quotes"),
        ('kind =\u00a0"policy"'.encode(), "no-break space"),
        ('kind = "policy"\ntitle = "Насос"'.encode("cp1251"), "another encoding.*save it as UTF-8"),
        (b'kind = "policy"\n[parameters]\nprice = 1,5', "line 3.*decimal point"),
        (b"\x89PNG\x00\x00\x00\xd8\x00\x00\x81", "not text"),
        pytest.param(b"a = " + b"[" * 5000 + b"]" * 5000, "nested", id="deep list"),
        pytest.param(b"a" + b".a" * 200_000 + b" = 1", "nested", id="deep key"),
        pytest.param(b"#" * 3_000_000, "limit is 2 MB", id="huge"),
    ],
)
def test_a_file_that_is_no_study_is_refused_by_name(study, content, words):
    study.write_bytes(content)
    with pytest.raises(framework.StudyError, match=rf"pump\.toml: .*{words}"):
        framework.run(study)


def test_a_missing_file_suggests_its_neighbour(study):
    with pytest.raises(framework.StudyError, match=r"did you mean 'pump\.toml'"):
        framework.run(study.with_name("pmup.toml"))


def test_all_schema_errors_come_at_once_in_plain_words():
    content = {
        "kind": "policy",
        "seed": -1,
        "components": {"a": {"life": {"dist": "weibull", "scal": 1}}, "b": {"life": [1]}, "c": {}},
        "surface": {"model": "quadratik", "refine": "yes"},
    }
    with pytest.raises(framework.StudyError) as caught:
        framework.run(content)
    seed, misspelt, wrong_type, missing, choice, switch = caught.value.problems
    assert seed == "seed: must be 0 or more, got -1"
    assert misspelt == "components.a.life.scal: unknown key; did you mean 'scale'?"
    assert wrong_type == "components.b.life: must be a table or a number or text in quotes, got [1]"
    assert missing == "components.c.life: is required"
    assert choice.startswith("surface.model: must be 'auto', ") and choice.endswith("did you mean 'quadratic'?")
    assert switch == 'surface.refine: must be true or false, got "yes"'


def test_an_override_sets_a_parameter_pins_a_variable_or_sets_a_dotted_key(study):
    assert framework.run(study, overrides={"price": 7})["variables"]["x"] == pytest.approx(7, abs=1e-4)
    pinned = framework.run(study, overrides={"x": 2})
    assert (pinned["status"], pinned["variables"], pinned["objective"]) == ("evaluated", {"x": 2}, 5)
    assert framework.run(study, overrides={"variables.x.high": 3})["status"] == "at_bound"


@pytest.mark.parametrize(
    ("name", "words"),
    [("prise", "did you mean 'price'"), ("parameters.prise", "did you mean 'price'"), ("title.x", "not a table")],
)
def test_an_override_of_nothing_is_refused(study, name, words):
    with pytest.raises(framework.StudyError, match=words):
        framework.run(study, overrides={name: 1})


def test_the_study_in_a_result_can_be_run_again(study):
    first = framework.run(study, seed=0)
    assert first["seed"] == 0
    assert dict(framework.run(tomllib.loads(toml_text(first["study"])))) == dict(first)


def test_the_study_in_a_result_has_the_defaults_that_were_used():
    tasks = {"mend": {"on": "failure()", "cost": 1}, "look": {"on": "every(3)"}}
    first = framework.run(
        {"kind": "policy", "components": {"a": {"life": 5}}, "tasks": tasks, "simulation": {"horizon": 9}}
    )
    study = first["study"]
    assert (study["tasks"]["mend"]["do"], study["tasks"]["look"]["do"]) == ("replace(it)", [])
    assert (study["optimize"]["minimize"], study["simulation"]["precision"]) == ("cost_rate", 0.002)
    assert framework.run(study)["measures"] == first["measures"]
