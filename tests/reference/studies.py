"""Random policy studies that mix all the parts of the rule language."""

import math
import random

TIMERS = ("every", "at", "random")


def random_study(seed, chancy=False, recurrent=False):
    """With fixed lives and durations, on a grid so coarse that ties are common; or, if `chancy`, with random ones.

    A `recurrent` study keeps coming back to new units, so it has a long run.
    """
    return Writer(seed, chancy, recurrent).study()


class Writer:
    def __init__(self, seed, chancy, recurrent):
        self.rng = random.Random(seed)
        self.chancy, self.recurrent = chancy, recurrent
        self.step = 1 if chancy else self.pick(1, 0.1)
        self.counts = {name: self.pick(1, 1, 1, 2, 3) for name in "ABCD"[: self.pick(1, 2, 2, 3, 3, 4)]}
        self.names = list(self.counts)
        self.resources = {name: self.pick(1, 1, 2) for name in ("crew", "bay")[: self.pick(0, 1, 1, 2)]}
        self.lives = {name: self.law(4, 14) for name in self.names}
        self.wearing = [name for name, life in self.lives.items() if isinstance(life, dict)]

    def pick(self, *options):
        return self.rng.choice(options)

    def often(self, share):
        return self.rng.random() < share

    def span(self, low, high):
        return round(self.rng.randint(low, high) * self.step, 1)

    def some(self, *more):
        names = [*self.names, *([self.pick(*more)] if more else [])]
        return self.rng.sample(names, self.rng.randint(1, min(len(names), 3)))

    def listed(self, *more):
        return ", ".join(self.some(*more))

    def size(self, names):
        """How many units these names stand for."""
        return sum(self.counts[name] for name in names)

    def has_copies(self):
        return max(self.counts.values()) > 1

    def law(self, low, high):
        mean = self.span(low, high)
        if not self.chancy or not mean or self.often(0.15):
            return mean
        return self.pick(
            {"dist": "exponential", "mean": mean},
            {"dist": "exponential", "rate": 1 / mean},
            {"dist": "weibull", "scale": mean, "shape": self.pick(0.8, 1.5, 2, 3)},
            {"dist": "gamma", "scale": mean / 2, "shape": self.pick(0.7, 2, 3.5)},
            {"dist": "gamma", "rate": 3 / mean, "shape": 3},
            {"dist": "lognormal", "mu": math.log(mean), "sigma": self.pick(0.3, 0.8)},
            {"dist": "normal", "mean": mean, "sd": mean * self.pick(0.2, 1)},
            {"dist": "uniform", "low": mean * self.pick(0, 0.5), "high": mean * 2},
            {"dist": "idb", "delta": 1 / mean**2, "kappa": self.pick(0, 0.5, 2), "gamma": self.pick(0.2, 2) / mean},
        )

    def study(self):
        tasks = {}
        for _ in range(self.rng.randint(1, 6)):
            on = self.pick(*tasks.values())["on"] if tasks and self.often(0.25) else self.trigger()
            tasks[f"t{len(tasks)}"] = self.task(on, tasks.values())
        if self.often(0.5):
            tasks["mend"] = {**self.work(["it"]), "on": "failure()", "also": True}
        if self.recurrent:
            everything = f"replace({', '.join(self.names)})"
            tasks["overhaul"] = {"on": f"every({self.span(20, 40)})", "do": self.pick("renew()", everything)}
        return {
            "kind": "policy",
            "parameters": {"price": 3, "double": "2 * price"},
            "components": {name: self.component(name) for name in self.names},
            "system": {**self.structure(), "downtime_cost": self.pick(0, "double")},
            "resources": self.resources,
            "tasks": tasks,
            "simulation": {} if self.recurrent else {"horizon": self.span(20, 60 if self.chancy else 150)},
        }

    def component(self, name):
        table = {"life": self.lives[name], "count": self.counts[name], "failure_cost": self.pick(0, 7)}
        if self.often(0.4):
            other = self.pick(*self.names)
            table["aging_rate"] = self.pick(
                "system_up",
                self.pick(0.5, 2),
                f"0 if {other} else 1" if other != name else "system_up",
                f"0.5 if up({other}) == {self.counts[other]} else 2",
                f"{self.counts[name]} / max(up({name}), 1)",
                f"1 + failed({self.listed()})",
                "1 + min(repairs(each), 2)",
                "system_up * (2 if failed() else 1)",
            )
        if self.often(0.25):
            table["initial_age"] = self.span(1, 3)
        return table

    def structure(self):
        units = self.size(self.names)
        forms = [
            {"up": self.logic(2)},
            {"up": self.logic(1)},
            {"up": f"up() >= {self.rng.randint(1, units)}"},
            {"cut_sets": [self.some() for _ in range(self.rng.randint(1, 3))]},
            {"path_sets": [self.some() for _ in range(self.rng.randint(1, 3))]},
        ]
        return self.pick(*forms, *[{}] * 2 * (not self.has_copies()))

    def logic(self, depth):
        if depth and self.often(0.8):
            return "(" + self.pick(" and ", " or ").join(self.logic(depth - 1) for _ in range(self.pick(2, 2, 3))) + ")"
        names = self.some()
        group, k = ", ".join(names), self.rng.randint(1, self.size(names))
        return self.pick(
            *names,
            *names,
            f"up({group}) >= {k}",
            f"{k - 1} < up({group})",
            f"not up({group}) < {k}",
            f"{' + '.join(names)} >= {k}",
            f"2 * {names[0]} + up({group}) > {k + 0.5}",
            f"failed({group}) < {k}",
            f"not failed({names[0]})",
        )

    def trigger(self):
        triggers = [
            f"failure({self.listed()})",
            f"failure({self.listed()})",
            "failure()",
            "system_failure",
            f"age({self.pick(*self.names)}, {self.span(2, 10)})",
            f"age({self.pick(*self.names)}, {self.span(2, 6)})",
            f"age({self.pick(*self.names)}, {self.span(2, 6)} + {self.span(1, 2)} * repairs(it))",
            f"every({self.span(2, 15)})",
            f"at({', '.join(str(self.span(1, 30)) for _ in range(self.rng.randint(1, 4)))})",
        ]
        if self.wearing:
            triggers.append(f"hazard({self.pick(*self.wearing)}, {self.pick(0.06, 0.13, 0.27)})")
        return self.pick(*triggers)

    def task(self, on, earlier):
        own = [] if on.startswith(TIMERS) else ["it"]
        task = {"on": on, **self.work(own)}
        if self.often(0.45):
            task["when"] = self.condition(own)
        if on != "system_failure" and self.often(0.35):
            task["delay"] = self.law(0, 6)
        rivals = [other for other in earlier if other["on"] == on or other["on"][:7] == on[:7] == "failure"]
        if self.often(0.15) or any("when" not in other and "also" not in other for other in rivals):
            task["also"] = True
        if self.often(0.12):
            task["do"] = "renew()"
        elif self.often(0.75 if own else 0.95):
            task["do"] = [self.effect(own) for _ in range(self.pick(0, 1, 1, 1, 1, 1, 2, 2))]
        return task

    def work(self, own):
        handled = f"handled({self.listed(*own)})"
        work = {"cost": self.pick(1, "price", f"2 + price * {handled}", f"double * {self.term(own)} + 1")}
        if self.often(0.2):
            work["cost"] = f"({work['cost']}) * (price if {self.condition(own)} else {handled} / 2)"
        if self.often(0.55):
            work["takes"] = self.law(1, 4)
        elif self.often(0.3):
            work["takes"] = f"{self.span(1, 2)} * {self.pick(handled, f'failed({self.listed()})')}"
            if self.chancy:
                work["takes"] = {"dist": "exponential", "mean": f"0.5 + {work['takes']}"}
        if self.resources and self.often(0.6):
            work["needs"] = self.pick(*self.resources)
        return work

    def effect(self, own):
        targets = "it" if own and self.often(0.5) else self.listed(*own)
        where = f", where={self.condition([*own, 'each', 'each', 'each'])}" if self.often(0.4) else ""
        if self.often(0.55):
            return f"replace({targets}{where})"
        changes = [
            "age=0",
            f"age={self.span(1, 3)}",
            "age=0.5 * age(each)",
            f"age=max(age(each) - {self.span(1, 4)}, 0)",
            f"age=0, life={self.pick(0.5, 2)} if repairs(each) < 2 else 1",
            "life=1.5 if repairs(each) < 3 else 1, age=age(each) if repairs(each) < 3 else 0",
            "age=0 if failed(each) else age(each)",
        ]
        if self.chancy:
            changes += ["life=1", "hazard_cut=0.04", "hazard_cut=0.3 * min(hazard(each), 1), age=0.8 * age(each)"]
        return f"repair({targets}, {self.pick(*changes)}{where})"

    def unit(self, own):
        return self.pick(*own, *own, *[name for name in self.names if self.counts[name] == 1], None)

    def term(self, own):
        terms = [f"up({self.listed(*own)})", f"failed({self.listed(*own)})", "system_up", self.pick(*self.names)]
        if unit := self.unit(own):
            terms += [f"age({unit})", f"repairs({unit})", f"failed_for({unit})", f"sqrt(1 + age({unit}))"]
        return self.pick(*terms, *["time"] * (not self.recurrent))

    def condition(self, own):
        if self.often(0.25):
            return f"({self.condition(own)} {self.pick('and', 'or', 'and not')} {self.condition(own)})"
        sign = self.pick("<", "<=", ">", ">=", ">=", "==", "!=")
        conditions = ["system_up", "(not system_up)", f"failed({self.listed(*own)})", f"up() {sign} {self.pick(1, 2)}"]
        if not self.recurrent:
            conditions += [f"time {sign} {self.span(5, 40)}", f"{self.span(1, 9)} < time <= {self.span(10, 60)}"]
        if unit := self.unit(own):
            conditions += [
                f"failed({unit})",
                f"age({unit}) {sign} {self.span(1, 8)}",
                f"age({unit}) >= {self.span(1, 8)}",
                f"repairs({unit}) {sign} {self.pick(1, 2)}",
                f"failed_for({unit}) {sign} {self.span(0, 4)}",
            ]
            if unit in self.wearing or len(self.wearing) == len(self.names):
                conditions.append(f"hazard({unit}) > 0.11")
        return self.pick(*conditions, *[f"chance({self.pick(0.3, 0.8)})"] * 4 * self.chancy)
