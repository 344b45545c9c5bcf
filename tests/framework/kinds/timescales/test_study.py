"""A timescales study as its user meets it: refusals, warnings, words and files."""

import numpy as np
import pytest
from pytest import approx

import framework
from framework.errors import StudyError
from framework.kinds.timescales import evidence, units
from framework.report.parts import Chart
from framework.runner import check

ROWS = ["100,50,1,1,a", "200,100,1,2,a", "300,150,1,1,a", "80,160,1,1,b", "90,180,0,1,b", "150,300,1,1,b"]
WEIBULL = {"dist": "weibull", "scale": 10, "shape": 2}
KNOWN = {"data": None, "paths": {"a": {"usage_rate": 1, "life": WEIBULL}}}


@pytest.fixture
def study(tmp_path):
    def build(rows=ROWS, columns=None, **keys):
        (tmp_path / "parts.csv").write_text("\n".join(["hours,landings,failed,n,operator", *rows]))
        data = {"file": str(tmp_path / "parts.csv"), "scales": ["hours", "landings"]}
        data |= {"failed": "failed", "count": "n", "path": "operator"} | (columns or {})
        content = {"kind": "timescales", "preventive_cost": 1, "failure_cost": 5, "data": data} | keys
        return {key: value for key, value in content.items() if value is not None}

    return build


def policy(method, **keys):
    return {"policies": {"p": {"method": method, **keys}}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rows": [*ROWS, "0,5,1,1,a"]}, "row 8, column 'hours': must be above 0 on a failure, got '0'"),
        ({"rows": [*ROWS, "5,-2,0,1,a"]}, "row 8, column 'landings': must be 0 or more, got '-2'"),
        ({"rows": [*ROWS, "5,,1,1,a"]}, "row 8, column 'landings'"),
        ({"rows": [*ROWS, "1e300,1,1,1,a"]}, "row 8, column 'hours': must lie between"),
        ({"rows": [*ROWS, "5,5,1,1.5,a"]}, "row 8, column 'n': must be a whole number"),
        ({"rows": [*ROWS, "5,5,1,1,"]}, "row 8, column 'operator'"),
        ({"rows": [*ROWS, "5,5,2,1,a"]}, "row 8, column 'failed'.*codes"),
        ({"rows": [*ROWS, "5,5,L,1,a"], "columns": {"codes": {"found_failed": ["L"]}}}, "row 8.*known age"),
        ({"rows": ["5,5,0,1,a", "0,0,0,1,a"]}, "data.failed: .* has no failures"),
        ({"preventive_cost": 0}, "preventive_cost: must be above 0"),
        ({"failure_cost": 1}, "failure_cost: must be above preventive_cost"),
        ({"compare_failure_costs": [2, 0.5]}, "compare_failure_costs.1: must be above preventive_cost"),
        (policy("combined", weights={"hours": -1}), "policies.p.weights.hours: must be 0 or more"),
        (policy("combined", weights={"hours": 0}), "policies.p.weights: needs at least one weight above 0"),
        (policy("combined", weights={"hour": 1}), "policies.p.weights.hour: unknown scale; did you mean 'hours'"),
        (policy("combined", weights="bset"), "policies.p.weights: .*did you mean 'best'"),
        (policy("combined", weights="best") | {"columns": {"scales": ["hours"]}}, "policies.p.weights: .*two scales"),
        (policy("combined", limits={"hours": 5}), 'policies.p.limits: belongs to method = "rectangle"'),
        (policy("rectangle", limits={"hours": 0}), "policies.p.limits.hours: must be above 0"),
        (policy("paths") | {"columns": {"path": None}}, "policies.p.method: .*needs data.path"),
        (policy("paths") | {"paths": {"a": {"usage_rate": 2}}}, "paths.b.usage_rate: equals that of 'a'"),
        (policy("paths") | {"rows": ["1,3,1,1,a", "0.1,0.3,1,1,b"]}, "usage_rate: equals that of"),
        (KNOWN | {"paths": {"a": {"usage_rate": 1, "life": WEIBULL | {"shape": 1e-308}}}}, "paths.a.life"),
        ({"paths": {"cargo": {}}}, "paths.cargo: no unit has this path"),
        ({"paths": {"a": {"share": 1}}}, "paths.b.share: .*give all or none"),
        ({"paths": {"a": {"life": WEIBULL}}}, "paths.a.life: is for a study without"),
        ({"columns": {"scales": ["hours", "Hours"]}}, "data.scales: .*same name"),
        ({"columns": {"scales": ["hours", "landing"]}}, "data.scales.1: .*did you mean 'landings'"),
        ({"bootstrap": 10**9}, "bootstrap: must be at most 20,000"),
        ({"data": None}, "data: is required"),
        (KNOWN | {"bootstrap": 100}, "bootstrap: needs"),
        (KNOWN | policy("rectangle"), "policies.p.method: .*needs"),
        (KNOWN | {"paths": {"a": {"life": WEIBULL}}}, "paths.a.usage_rate: is required"),
        (KNOWN | {"paths": {"a": {"usage_rate": 1, "life": WEIBULL | {"shape": 0.001}}}}, "paths.a.life: needs a mean"),
        (KNOWN | policy("paths") | {"paths": dict.fromkeys("ab", KNOWN["paths"]["a"])}, "paths.b.usage_rate: equals"),
    ],
)
@pytest.mark.parametrize("command", [framework.run, check])
def test_refusals_name_the_key_or_row(study, command, keys, message):
    with pytest.raises(StudyError, match=message):
        command(study(**keys))


def test_faults_in_keys_and_rows_come_together(study):
    with pytest.raises(StudyError) as refusal:
        framework.run(study(["-1,5,1,1,a", "5,x,1,-1,a"], failure_cost=1))
    assert len(refusal.value.problems) == 4


def test_a_search_past_its_limit_is_refused_but_given_limits_are_priced(study, monkeypatch):
    monkeypatch.setitem(evidence.MAX_ROWS_RECTANGLE, 2, 3)
    with pytest.raises(StudyError, match=r"policies.p: .* is 3 rows of failures, got 5"):
        check(study(**policy("rectangle")))
    priced = framework.run(study(**policy("rectangle", limits={"hours": 50})))["policies"]["p"]
    assert (priced["limits"], priced["cost_rate"]) == ({"hours": 50, "landings": None}, approx(1 / 50))


def test_equal_usage_rates_matter_only_to_a_paths_policy(study):
    assert framework.run(study(["1,3,1,1,a", "2,6,1,1,b"]))["units"] == 2


def test_a_suspension_at_age_0_is_dropped_with_a_warning(study):
    plain, result = framework.run(study()), framework.run(study([*ROWS, "0,2836,0,3,a"]))
    assert (result["units"], result["single_scale"]) == (plain["units"], plain["single_scale"])
    assert any("Dropped 3 suspended units" in warning and "row 8" in warning for warning in result["warnings"])


def test_counts_repeat_rows_and_path_names_ignore_case(study):
    listed = [ROWS[0], "200,100,1,1,A", "200,100,1,1, a", *ROWS[2:]]
    counted, single = (framework.run(study(rows, **policy("paths"))) for rows in (ROWS, listed))
    assert (counted["units"], counted["failures"]) == (single["units"], single["failures"]) == (7, 6)
    assert counted["policies"]["p"]["objective"] == approx(single["policies"]["p"]["objective"])
    paths = single["policies"]["p"]["paths"]
    assert [paths["a"]["share"], paths["a"]["usage_rate"], paths["b"]["usage_rate"]] == approx([4 / 7, 0.5, 2])


def test_mass_beyond_the_records_is_reported(study):
    result = framework.run(study(["10,10,1,1,a", "40,40,0,3,a"]))
    assert (result["tail_mass"], result["run_to_failure"]["mean_life"]["hours"]) == approx((0.75, 32.5))
    assert any("tail_mass" in warning and "40 hours" in warning for warning in result["warnings"])
    assert "units still working" in result.findings.decision[0]


def test_a_failed_column_that_is_not_named_is_pointed_out(study):
    assert any("every row was read as a failure" in line for line in check(study(columns={"failed": None}))[1])


def test_a_usage_rate_upside_down_is_pointed_out(study):
    assert any("records show 0.5" in line for line in check(study(paths={"a": {"usage_rate": 2.1}}))[1])


def test_a_limit_at_the_oldest_failure_is_no_evidence(study):
    result = framework.run(study([f"{age},{age},1,1,a" for age in (1, 10, 100, 1000)], failure_cost=2))
    assert result["single_scale"]["hours"]["limit"] == 1000 and result["single_scale"]["hours"]["no_evidence"]
    assert result.findings.decision[0].startswith("Run to failure")
    assert "no evidence for preventive replacement" in result.findings.decision[1]


def test_known_lives_that_do_not_wear_have_null_limits(study):
    paths = {"a": {"usage_rate": 2, "life": {"dist": "exponential", "mean": 8}}}
    result = framework.run(study(data=None, paths=paths, compare_failure_costs=[9], **policy("paths")))
    found = result["policies"]["p"]
    assert found["paths"]["a"]["limits"] == {"time": None, "usage": None} and found["nested"]
    assert (found["cost_rate"], found["saving"], found["mean_life"]["usage"]) == approx((5 / 8, 0, 16))
    assert result.findings.sections()


def test_the_bootstrap_reports_each_policys_own_limits(study):
    policies = {method: {"method": method} for method in ("rectangle", "combined", "paths")}
    result = framework.run(study(policies=policies, bootstrap=20, compare_failure_costs=[3]))
    extra = {
        name: set(found["bootstrap"]) - {"cost_rate", "corrected_cost_rate"}
        for name, found in result["policies"].items()
    }
    assert extra == {"rectangle": {"limits"}, "combined": {"limit", "limits"}, "paths": {"paths"}}
    assert "bootstrap" not in result["comparisons"][0]["policies"]["paths"]
    assert any("too few" in warning for warning in result["warnings"])
    assert set(result.tables) == {"policies", "paths", "cost_curves"}
    assert result.findings.sections()


def test_the_staircase_has_a_corner_on_each_path(study):
    result = framework.run(study(**policy("paths")))
    (x1, y1), (x2, y2) = (path["limits"].values() for path in result["policies"]["p"]["paths"].values())
    charts = [part for section in result.findings.sections() for part in section.parts if isinstance(part, Chart)]
    [drawn] = [trace for trace in charts[0].traces if trace["name"] == "p"]
    assert np.array([drawn["x"], drawn["y"]]).T.tolist() == [[0, y2], [x2, y2], [x2, y1], [x1, y1], [x1, 0]]


def test_one_unit_in_one_scale_gives_a_report_with_names_as_text(study, tmp_path):
    policies = {"<b>x</b>": {"method": "rectangle"}, "=c": {"method": "combined"}}
    framework.run(study(ROWS[:1], {"scales": ["hours"]}, policies=policies, bootstrap=1), out=tmp_path / "out")
    assert "<b>x</b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "'=c" in (tmp_path / "out" / "policies.csv").read_text(encoding="utf-8")


def test_a_row_that_counts_no_unit_changes_nothing(study):
    plain, padded = (framework.run(study(rows, **policy("paths"))) for rows in (ROWS, [*ROWS, "1,900,1,0,c"]))
    assert all(plain[key] == padded[key] for key in ("units", "single_scale", "policies", "warnings"))
    with pytest.raises(StudyError, match="has no failures"):
        check(study(["5,5,1,0,a", "6,6,0,1,a"]))


def test_columns_of_statuses_and_counts_that_the_study_forgot_are_pointed_out(study, tmp_path):
    content = study(columns={"failed": None, "count": None, "path": None})
    (tmp_path / "parts.csv").write_text("hours,landings,Status,Quantity\n5,6,S,9\n7,8,F,1\n")
    warnings = " ".join(check(content)[1])
    assert "'Status' that data.failed does not name" in warnings
    assert "'Quantity' that data.count does not name" in warnings


def test_reading_stops_at_the_limit_on_ages(study, monkeypatch):
    monkeypatch.setattr(units, "MAX_AGES", 10)
    with pytest.raises(StudyError, match="too many rows; the limit for this study is 5"):
        check(study())
