"""Speed and memory of fits from work orders and with covariates, on simulated records. Run by hand from the checkout:

    python -m tests.benchmarks.records

The comparison needs lifelines, from the extra `benchmarks`.
"""

import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas

import framework
from modules.estimation.covariates import fit_with_covariates
from modules.estimation.likelihood import Lives
from tests.benchmarks.command import measure

ORDERS_EACH, GROUPS, DAYS = 50, 50, 3650
LOG_STUDY = """\
kind = "fit"
horizon = 30

[data]
file = "orders.csv"
unit = "Equipment"
date = "Start"
restored = "End"
failed = "Type"
codes = { failed = ["PM01"], suspended = ["PM02"], ignored = ["PM03"] }
by = "Site"
since = 2015-01-01
as_of = 2025-01-01
register = { file = "assets.csv", unit = "Equipment", commissioned = "Start-up" }
"""


def write_log(folder, assets):
    """Shuffled orders with day-first dates and times. One in twenty is raised twice, and as many are to be ignored."""
    rng, events = np.random.default_rng(1), ORDERS_EACH * 9 // 10
    site, tags = np.arange(assets) % GROUPS, np.array([f"P-{asset:05}" for asset in range(assets)])
    life = (60 + site[:, None] / 2) * rng.weibull(1.2 + site[:, None] / 25, (assets, events))
    run, down = np.minimum(life, 110), rng.uniform(0, 2, life.shape)
    end = np.cumsum(run + down, axis=1)
    new = DAYS - end[:, -1] - 0.3 * run[:, 0]
    orders = pandas.DataFrame(
        {
            "Equipment": np.repeat(tags, events),
            "Type": np.where(life < 110, "PM01", "PM02").ravel(),
            "Start": (new[:, None] + end - down).ravel(),
            "End": (new[:, None] + end).ravel(),
        }
    )
    extra = assets * (ORDERS_EACH - events) // 2
    twice, ignored = orders.sample(extra, random_state=1), orders.sample(extra, random_state=2).assign(Type="PM03")
    orders = pandas.concat([orders, twice, ignored]).sample(frac=1, random_state=3)
    for column in ("Start", "End"):
        orders[column] = written(orders[column].to_numpy())
    orders.assign(Text="Seal leaks at the drive end").to_csv(folder / "orders.csv", index=False)
    register = pandas.DataFrame({"Equipment": tags, "Site": [f"Site {one}" for one in site], "Start-up": written(new)})
    register.to_csv(folder / "assets.csv", index=False)
    (folder / "log.toml").write_text(LOG_STUDY)
    return folder / "log.toml"


def written(days):
    stamps = np.datetime_as_string(np.datetime64("2015-01-01") + (days * 86400).astype("timedelta64[s]"))
    return [f"{iso[8:10]}.{iso[5:7]}.{iso[:4]} {iso[11:]}" for iso in stamps.tolist()]


def write_covariates(folder, rows):
    rng = np.random.default_rng(2)
    covariates = rng.normal(size=(rows, 5)).round(4)
    life = 1000 * rng.weibull(2, rows) * np.exp(covariates @ [0.3, -0.2, 0.1, 0.05, 0])
    end = rng.uniform(1, 2000, rows)
    table = pandas.DataFrame(covariates, columns=list("abcde"))
    table.assign(time=np.minimum(life, end), failed=(life < end) * 1).to_csv(folder / f"{rows}.csv", index=False)
    return folder / f"{rows}.csv"


def ours(file):
    study = {
        "kind": "fit",
        "distributions": ["weibull"],
        "data": {"file": file, "time": "time", "failed": "failed"},
        "covariates": {name: name for name in "abcde"},
        "conditions": {"use": dict.fromkeys("abcde", 0)},
    }
    return framework.run(study, workers=1)["fits"]["weibull"]["coefficients"]["a"]["value"]


def peer(table):
    from lifelines import WeibullAFTFitter

    return WeibullAFTFitter().fit(table, "time", "failed").summary["coef"]["lambda_", "a"]


def fit_alone(table):
    """The same numbers as `ours`, from arrays."""
    lives, covariates = Lives.of(table["time"], table["failed"]), table[list("abcde")].to_numpy()
    found = fit_with_covariates("weibull", lives, covariates, np.zeros(5))
    found.intervals(0.95), found.quantile(0.1, 0.95), found.quantile(0.5, 0.95)
    return found.coefficients(0.95)[0].value


def compare(label, own, other, small, large):
    """They take turns, so that a busy machine slows both. Each has its best of seven, after a small fit to warm up."""
    seconds, found = {own: [], other: []}, {}
    for turn in range(8):
        for fitter in (own, other):
            start = time.process_time()
            found[fitter] = fitter(large if turn else small)
            seconds[fitter].append(time.process_time() - start)
    taken, theirs = (min(times[1:]) for times in seconds.values())
    print(f"  {label:<14} {taken:5.2f} s, lifelines {theirs:5.2f} s: {theirs / taken:.2f} times ours; target 1")
    assert abs(found[own] - found[other]) < 1e-4


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if find_spec("lifelines"):
            print("A Weibull with five covariates on 100,000 rows, with intervals and p-values, in CPU seconds.")
            files = write_covariates(folder, 200), write_covariates(folder, 100_000)
            compare("from arrays", fit_alone, peer, *map(pandas.read_csv, files))
            compare("from the file", ours, lambda file: peer(pandas.read_csv(file)), *files)
        print(f"A log in {GROUPS} groups: the whole command, with four candidates, the tables and the report.")
        seconds = []
        for assets in (2_000, 20_000):
            taken, memory, result = measure("run", write_log(folder, assets))
            seconds.append(taken)
            lives = result["data"]["units"]
            print(f"  {assets * ORDERS_EACH:>9,} orders, {lives:>7,} lives {taken:6.1f} s {memory:6.0f} MB")
        print(
            f"  Targets: 60 s and 1,500 MB; and at most 12 times the tenth, which it is {seconds[1] / seconds[0]:.1f} "
            "times."
        )


if __name__ == "__main__":
    main()
