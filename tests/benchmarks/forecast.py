"""Time and memory of a forecast, beside its targets. Run by hand: python tests/benchmarks/forecast.py

Each figure is a whole command on one worker, report included, with the compiled code already cached. Ages, hours and
inspections are not whole numbers and share no common step. All inputs are simulated.
"""

import tempfile
from pathlib import Path

import numpy as np
from command import measure

ENGINES, PERIODS = 2000, 20
TARGET_SECONDS, TARGET_MEGABYTES, TARGET_GROWTH = 30, 1000, 12

SCHEDULE = "inspection_ages = [301.7, 598.33, 903.141]\nmax_time = 1207.9\n"
GIVEN = f"[life]\n{SCHEDULE}inspection_removal = [0.05, 0.10, 0.15]\n"
WEIBULL = GIVEN + 'usage = { dist = "weibull", scale = 1800, shape = 1.6 }\n'
RANDOM_TURNAROUND = '[spares]\nturnaround = { dist = "lognormal", mu = 0.3, sigma = 0.5 }\n'
STUDIES = {
    "Weibull life, fixed turnaround": WEIBULL + "[spares]\nturnaround = 1.37\n",
    "two named causes, random turnaround": GIVEN
    + 'usage.wear = { dist = "lognormal", mu = 7.2, sigma = 0.6 }\n'
    + 'usage.infancy = { dist = "weibull", scale = 9000, shape = 0.7 }\n'
    + RANDOM_TURNAROUND,
    "empirical life from 5,000 records": f'[data]\nfile = "records.csv"\n[life]\nestimate = "empirical"\n{SCHEDULE}'
    + RANDOM_TURNAROUND,
    "200 part-worn spares (simulation only)": WEIBULL
    + f"[spares]\nturnaround = 1.37\nages = {np.linspace(3.3, 1100.7, 200).round(3).tolist()}\n",
}


def write_records(folder):
    rng = np.random.default_rng(2)
    ends = np.array([301.7, 598.33, 903.141, 1207.9])
    scheduled = np.argmax(rng.random((5000, 4)) < [0.05, 0.10, 0.15, 1], axis=1)
    usage = 1800 * rng.weibull(1.6, 5000)
    causes = np.where(usage < ends[scheduled], "usage", np.where(scheduled < 3, "inspection", "max_time"))
    rows = (f"{time:.4f},{cause}\n" for time, cause in zip(np.minimum(usage, ends[scheduled]), causes, strict=True))
    (folder / "records.csv").write_text("time,cause\n" + "".join(rows))


def measure_fleet(folder, tables, engines):
    """CPU seconds, peak megabytes and the result of one run."""
    rng = np.random.default_rng(1)
    ages, hours = rng.uniform(0, 1200, engines).tolist(), rng.uniform(120, 200, PERIODS).tolist()
    study = folder / "study.toml"
    study.write_text(f'kind = "forecast"\n{tables}[fleets.all]\nages = {ages}\nhours_per_unit = {hours}\n')
    return measure("run", study)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_records(folder)
        measure_fleet(folder, WEIBULL, 2)
        print(f"{ENGINES:,} engines, {PERIODS} periods, exact and 10,000 runs")
        seconds = {}
        for title, tables in STUDIES.items():
            seconds[title], megabytes, result = measure_fleet(folder, tables, ENGINES)
            simulated = result["simulation"]["total"]
            exact = f"exact {result['exact']['total']['mean']:.2f}, " if result["exact"] else ""
            print(
                f"  {title}: {seconds[title]:.1f} CPU s (target {TARGET_SECONDS}), {megabytes:.0f} MB (target "
                f"{TARGET_MEGABYTES}); removals {exact}simulated {simulated['mean']:.2f} ± "
                f"{simulated['standard_error']:.2f}"
            )
        title, tables = next(iter(STUDIES.items()))
        tenfold, megabytes, _ = measure_fleet(folder, tables, 10 * ENGINES)
        print(
            f"{10 * ENGINES:,} engines, {title}: {tenfold:.1f} CPU s, {megabytes:.0f} MB; "
            f"{tenfold / seconds[title]:.1f} times as long (target {TARGET_GROWTH})"
        )


if __name__ == "__main__":
    main()
