"""Plants: their limits and refusals, the phases of their long run, and what prices and readings leave unchanged."""

import math

import pytest
from scipy import stats

import framework

WEIBULL = {"dist": "weibull", "scale": 200, "shape": 2}
WEAR = {"process": "gamma", "mean": 0.02, "sd": 0.1, "limit": 10}
DAY = {"day": {"period": 24, "open": [[8, 16]]}}
MEND = {"on": "failure(A)", "takes": 1}


def run(out=None, **keys):
    study = {"kind": "policy", "components": {"A": {"life": WEIBULL}}, "tasks": {"mend": MEND}}
    return framework.run(study | {"simulation": {"precision": 0.05}} | keys, workers=1, out=out)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"system": {"count": 10_001}}, "system.count: .* 10,001 systems; the limit is 10,000"),
        (
            {"system": {"count": 1000, "up": "A"}, "components": {"A": {"life": 5, "count": 101}}},
            "system.count: .* 101,000 units; the limit is 100,000",
        ),
        ({"stocks": {"seal": {"level": 2e12}}}, "stocks.seal.level: .* limit"),
        ({"stocks": {"seal": {"level": 3, "reorder_at": 3}}}, "stocks.seal.reorder_at: must be from -1"),
        ({"stocks": {"seal": {"level": 3, "orders": False, "lead_time": 2}}}, "stocks.seal.lead_time"),
        (
            {"stocks": {"seal": {"level": 3, "orders": False}}, "tasks": {"mend": MEND | {"uses": "seal"}}},
            "stocks.seal: .* no long run",
        ),
        (
            {
                "calendars": DAY,
                "resources": {"fitter": "day", "bench": "1 - day"},
                "stocks": {"seal": {"level": 1, "needs": {"fitter": 1, "bench": 1}}},
            },
            "stocks.seal.needs: are never all there",
        ),
        ({"calendars": {"night": {"period": 24, "open": [[22, 6]]}}}, "calendars.night.open: the spans must rise"),
        ({"calendars": {"once": {"open": [[1, 2]]}}}, "calendars.once: has no period"),
        ({"system": {"output": "2 * up(A)"}}, "system.output: came to 2 .* from 0 to 1"),
        ({"tasks": {"mend": MEND | {"cost": "it.price"}}}, "tasks.mend: reads it.price"),
        ({"tasks": {"mend": MEND | {"when": "stage(it) > 0"}}}, "tasks.mend: stage.* has no stages"),
        ({"tasks": {"mend": MEND, "loop": {"on": "after(loop)", "delay": 1}}}, "tasks.loop: can never run"),
        ({"common_causes": {"ice": {"of": ["A"], "beta": 0.1}}}, "common_causes.ice: .* not exponential"),
        ({"tasks": {"mend": {"on": "failur(A)"}, "test": {"on": "after(mend)"}}}, "tasks.mend.on: must be one trigger"),
        ({"discount_rate": 0}, "discount_rate: must be above 0"),
    ],
)
def test_what_has_no_answer_is_refused_by_key(keys, said):
    with pytest.raises(framework.StudyError, match=said):
        run(**keys)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("P-1,100\nP-1,200", "row 3.*given twice"),
        ("P-1,100\nP-2,", "row 3.*Eta"),
        ("P-1,100\nP-2,-5", "P-2 .*row 3: eta = -5"),
    ],
)
def test_a_bad_row_of_equipment_is_refused_by_row_and_column(tmp_path, rows, said):
    (tmp_path / "list.csv").write_text(f"Tag,Eta\n{rows}\n")
    table = {"rows": {"file": str(tmp_path / "list.csv"), "name": "tag"}, "life": WEIBULL | {"scale": "each.eta"}}
    with pytest.raises(framework.StudyError, match=said):
        run(components={"A": table})


def test_timers_that_nothing_shifts_keep_their_phase_against_a_calendar():
    tasks = {
        "mend": MEND,
        "overhaul": {"on": "every(166)", "do": "renew()", "needs": "crew", "takes": 2},
        "inspect": {"on": "at(10)", "during": "day", "takes": 1},
    }
    assert run(calendars=DAY, resources={"crew": 1}, tasks=tasks)["tasks"]["inspect"]["wait"]["value"] == 0


def test_a_new_price_of_holding_or_of_lost_output_simulates_nothing_again(tmp_path):
    def priced(price):
        return run(
            tmp_path,
            stocks={"seal": {"level": 2, "lead_time": 100, "holding_cost": price}},
            system={"output": "0.5 + 0.5 * A", "lost_output_cost": price},
            tasks={"mend": MEND | {"uses": "seal"}},
            simulation={"horizon": 1000, "runs": 500},
        )

    first, second = priced(1), priced(3)
    assert (first["effort"]["failures"] > 0, second["effort"]["failures"]) == (True, 0)
    assert second["objective"] == pytest.approx(3 * first["objective"])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_rare_shock_and_two_rare_chances_in_one_event_are_reached(seed):
    components = {"A": {"life": {"dist": "exponential", "mean": 1e12}, "count": 2}}
    tasks = {"surge": {"on": "random(1e4)", "do": "fail(A, where=chance(0.002))"}, "mend": MEND}
    keys = {"optimize": {"minimize": "failure_rate"}, "system": {"up": "A"}}
    rate = run(components=components, tasks=tasks, seed=seed, **keys)["measures"]["failure_rate"]
    exact = 1e-4 * 0.002**2  # one unit still in work from an earlier surge adds two parts in 10,000
    assert abs(rate["value"] - exact) < 1.15 * (rate["high"] - rate["low"]) < 0.25 * exact  # 4.5 standard errors


def test_a_path_of_wear_does_not_depend_on_when_it_is_read():
    def downtime(**looks):
        simulation = {"horizon": 600, "runs": 640, "control_variates": False, "antithetic": False, "rare_events": False}
        return run(components={"A": {"life": WEAR}}, tasks=looks, simulation=simulation)["measures"]["availability"]

    looked_at = downtime(look={"on": "every(37)", "do": [], "cost": "wear(A)"})
    assert looked_at["value"] == pytest.approx(downtime()["value"], rel=1e-12)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_wear_at_a_time_has_its_gamma_law(seed):
    tasks = {"look": {"on": "at(30)", "do": [], "cost": "40 * (wear(A) < 0.4)"}}
    result = run(components={"A": {"life": WEAR}}, tasks=tasks, simulation={"horizon": 40, "runs": 20_000}, seed=seed)
    share = stats.gamma.cdf(0.4, 30 * 0.2**2, scale=0.5)
    assert result["objective"] == pytest.approx(share, abs=4.5 * math.sqrt(share * (1 - share) / 20_000))
