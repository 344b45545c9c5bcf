import itertools
import tomllib

import numpy as np
import pytest
from scipy.linalg import expm

import framework
from framework import StudyError, runner

# After Sung (2008), eq. 46, with illustrative rates.
TWO = {
    "kind": "tld",
    "base_lotc_rate": 6e-6,
    "faults": {"short": {"rate": 2.7e-5, "lotc_rate": 8e-5}, "long": {"rate": 8e-5, "lotc_rate": 4.1e-5}},
}


def run(study=TWO, **changes):
    return framework.run(study | changes, workers=1)


def close(value, rel=1e-5):
    return pytest.approx(value, rel=rel, abs=0)


def state_equations(base, short, stay, long, interval, phases):
    """The LOTC rate of one short-time fault, whose stay is Erlang, and several long-time ones, each (rate, added)."""
    states = list(itertools.product(range(phases + 1), *[(0, 1)] * len(long)))
    index, size = {state: at for at, state in enumerate(states)}, len(states)
    flow, inspection = np.zeros((size + 1, size + 1)), np.zeros((size + 1, size + 1))
    for (phase, *present), at in index.items():
        hazard = base + short[1] * bool(phase) + np.dot(present, [added for _, added in long])
        moves = [(0, hazard), (index[((phase + 1) % (phases + 1), *present)], phases / stay if phase else short[0])]
        moves += [(index[(phase, *present[:k], 1, *present[k + 1 :])], rate) for k, (rate, _) in enumerate(long)]
        for target, rate in moves:
            flow[at, target] += rate
            flow[at, at] -= rate
        flow[at, size] = hazard  # the last column counts
        inspection[at, index[(phase, *[0] * len(long))]] = 1
    period = expm(flow * interval)
    return np.linalg.matrix_power(period @ inspection, 64)[0] @ period[:, size] / interval


def exact_rate(*model):
    """A fixed stay is the limit of Erlang ones, whose error falls as 1 / phases."""
    return 2 * state_equations(*model, 24) - state_equations(*model, 12)


def assert_agrees(entry, exact):
    assert abs(entry["value"] - exact) < entry["high"] - entry["low"] < 0.005 * exact


def test_two_faults_meet_the_limit_by_the_sum_and_break_it_in_simulation():
    result = run()
    assert (result["long_interval"], result["inspection_interval"]) == close((1251.178, 2424.057))
    assert (result["status"], result["lotc_rate"]) == ("optimal", close(1e-5))
    weighted = 2.7e-5 * 8e-5 / (1 / 250 + 8.6e-5), 8e-5 * 4.1e-5 / (1 / 1251.178 + 4.7e-5)
    assert result["faults"]["short"]["share"] == close(weighted[0] / sum(weighted))
    assert_agrees(result["simulated"]["lotc_rate"], exact_rate(6e-6, (2.7e-5, 8e-5), 250, [(8e-5, 4.1e-5)], 2424.057))
    assert result["simulated"]["verdict"] == "breaks" and "breaks the limit" in result["warnings"][0]


def test_a_new_design_with_a_margin_from_a_file(tmp_path):
    rows = (
        "Fault;Rate;LOTC rate;Dispatch\nchannel;3e-5;9e-5;\nspeed;5e-5;2,5e-5;\nfuel;4e-5;6e-5;\nalt;1e-5;2e-5;Short\n"
    )
    (tmp_path / "faults.csv").write_text(rows, encoding="utf-16")
    study = {"kind": "tld", "base_lotc_rate": 5e-6, "short_interval": 125, "margin": 2}
    result = run(study, data={"file": tmp_path / "faults.csv"}, faults={"overspeed": {"rate": 2e-6, "lotc_rate": 3e-4}})
    assert (result["long_interval"], result["inspection_interval"]) == close((731.3961, 1432.04))
    assert [one["dispatch"] for one in result["faults"].values()] == ["short", "long", "long", "short", "none"]
    assert result["faults"]["overspeed"]["share"] == 0
    assert result["simulated"]["verdict"] == "meets" and not result["warnings"]


@pytest.mark.parametrize("scale", [1, 1e-6], ids=["frequent", "rare"])
def test_faults_that_pile_up_match_the_state_equations_and_the_written_study(scale, tmp_path):
    short, long = (2e-3, 9e-4 * scale), [(1e-3, 5e-4 * scale), (3e-4, 2e-4 * scale), (2e-3, 0.0)]
    names = ["=1+1 </script>\n# é", "time", "lotc", "温度"]
    faults = {
        name: {"rate": rate, "lotc_rate": added, "dispatch": dispatch}
        for name, (rate, added), dispatch in zip(names, [short, *long], ["short", *["long"] * 3], strict=True)
    }
    result = run(faults=faults, base_lotc_rate=1e-4 * scale, long_interval=900, short_interval=400, lotc_limit=1e-3)
    exact = exact_rate(1e-4 * scale, short, 400, long, result["inspection_interval"])
    assert_agrees(result["simulated"]["lotc_rate"], exact)
    result.save(tmp_path)
    assert list(result["faults"]) == names and "'=1+1" in (tmp_path / "faults.csv").read_text(encoding="utf-8")
    if scale == 1:
        assert_agrees(framework.run(tmp_path / "equivalent_policy.toml", workers=1)["measures"]["failure_rate"], exact)


def test_an_interval_that_never_reaches_the_limit_is_null_and_nothing_is_inspected():
    result = run(faults={"mild": {"rate": 1e-5, "lotc_rate": 3e-6}})
    assert result["long_interval"] is None and result["inspection_interval"] is None
    exact = 6e-6 + 3e-6 * 1e-5 / (1e-5 + 9e-6)
    assert result["lotc_rate"] == close(exact)
    assert_agrees(result["simulated"]["lotc_rate"], exact)
    assert "inspection" not in tomllib.loads(result.findings.files["equivalent_policy.toml"])["tasks"]
    assert result.findings.sections()


def test_with_no_fault_in_flight_the_rate_is_the_base_rate():
    result = run(faults={"severe": {"rate": 1e-5, "lotc_rate": 1e-3}})
    assert result["lotc_rate"] == result["simulated"]["lotc_rate"]["value"] == 6e-6
    assert result["long_interval"] is None and result.findings.sections()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"base_lotc_rate": 1.1e-5}, "base LOTC rate alone"),
        ({"short_interval": 5000}, "short-time faults that stay 5,000"),
        ({"long_interval": 2000}, "reached at 1,251 hours"),
    ],
)
def test_what_breaks_the_limit_is_infeasible(changes, words):
    result = run(**changes)
    assert result["status"] == "infeasible" and result["lotc_rate"] > 1e-5
    assert words in result.findings.decision[0] and result.findings.sections()


def test_a_lenient_class_is_kept_with_a_warning():
    _, warnings = runner.check(TWO, {"faults.short.dispatch": "long"})
    assert "more lenient" in warnings[0]


def test_the_most_faults_allowed_make_a_valid_policy():
    faults = {f"{'a long name ' * 9}{i}": {"rate": 1e-7 / 3, "lotc_rate": 1e-4 / 3} for i in range(1000)}
    result = run(faults=faults, simulation={"precision": 0.05, "max_events": 2e6})
    assert result["simulated"]["lotc_rate"]["value"] == close(1e-5, rel=0.15)


@pytest.mark.parametrize(
    ("rows", "changes", "words"),
    [
        (None, {"faults": {}}, "at least one fault"),
        (None, {"long_limit": 2e-4}, "at most short_limit"),
        (None, {"margin": 0.5}, "margin: must be 1 or more"),
        ("name,rate,lotc_rate\na,27,8e-5\n", {}, "rate per hour"),
        ("name,rate,lotc_rate\na,1e-5,\n", {}, "row 2"),
        ("name,rate,lotc_rate\na,1e-5,8e-5\na,1e-5,8e-5\n", {}, "must differ"),
        (None, {"faults": {"a": {"rate": 1e-5}}}, "faults.a.lotc_rate: is required$"),
        ("name,rate,lotc_rate,dispatch\na,1e-5,8e-5,soon\n", {}, "long, short, none"),
        pytest.param("name,rate,lotc_rate\n" + "a,0,0\n" * 1001, {}, "1,000", id="too many rows"),
        ("name,rate,added\na,1e-5,8e-5\n", {}, "data.lotc_rate"),
    ],
)
def test_bad_input_is_refused(rows, changes, words, tmp_path):
    if rows:
        (tmp_path / "faults.csv").write_text(rows)
        changes = {"data": {"file": tmp_path / "faults.csv"}}
    with pytest.raises(StudyError, match=words):
        run(**changes)


@pytest.mark.filterwarnings("error")
def test_an_interval_too_short_to_simulate_leaves_the_sum_with_a_warning():
    result = run(long_interval=1e-308)
    weight = 2.7e-5 / (1 / 250 + 8.6e-5)
    assert result["lotc_rate"] == close(6e-6 + 8e-5 * weight / (1 + weight))
    assert result["simulated"]["verdict"] == "not_simulated" and result.findings.sections()
    assert result["warnings"][0].endswith("it needs more events than simulation.max_events.")


def test_a_table_replaces_cells_of_its_row_in_the_file(tmp_path):
    (tmp_path / "faults.csv").write_text("name,rate,lotc_rate\nshort,2.7e-5,8e-5\nlong,1e-5,4.1e-5\n")
    study = TWO | {"data": {"file": tmp_path / "faults.csv"}, "simulation": {"precision": 0.1}}
    result = run(study, faults={"long": {"rate": 8e-5}})
    assert result["long_interval"] == close(1251.178)
    assert run(result["study"])["faults"] == result["faults"]
    assert "not a second fault" in runner.check(study)[1][0]
    with pytest.raises(StudyError, match=r"faults\.lnog\.lotc_rate: is required .* did you mean 'long'"):
        run(study, faults={"lnog": {"rate": 8e-5}})
