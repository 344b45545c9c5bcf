"""Random studies of plants and fleets: the old words, mixed with stocks, crews, calendars, output and tables."""

import csv

from tests.reference.formulas import tree
from tests.reference.studies import TIMERS, Writer

TAGS = ("P-101A", "V2", "7 K")  # only the second is a plain name


def random_plant(seed, folder, chancy=False, recurrent=False):
    """Like `random_study`. The files that the study reads are written into the folder."""
    return PlantWriter(seed, folder, chancy, recurrent).study()


class PlantWriter(Writer):
    def __init__(self, seed, folder, chancy, recurrent):
        super().__init__(seed, chancy, recurrent)
        self.folder, self.label = folder, f"{seed}_{chancy}_{recurrent}"
        self.calendars = ["day", "calm"][: self.pick(0, 1, 1, 2)]
        self.stocks = ["seal", "rotor", "depot"][: self.pick(0, 1, 1, 2, 2, 3)]
        self.resources = {name: self.pick(1, 1, 2, 3) for name in ("crew", "bay", "crane")[: self.pick(0, 1, 2, 2, 3)]}
        self.fleet = self.pick(1, 1, 1, 2, 3)
        self.tags = {}  # as an expression writes each, and as it stands in the table
        self.it_has_row = False  # in the task that is being written
        if self.often(0.3):
            self.add_equipment_table()
        if self.fleet > 1:
            self.counts |= {name: min(self.counts[name], 2) for name in self.names if name != "kit"}

    def write_rows(self, name, rows):
        path = self.folder / f"{name}_{self.label}.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.DictWriter(file, list(rows[0]))
            table.writeheader()
            table.writerows(rows)
        return str(path)

    def study(self):
        study = self.store() if self.stocks and self.often(0.08) else self.plant()
        study["parameters"] |= {"S": 2, "limit": 1.5}
        study["calendars"] = {name: self.calendar(name) for name in self.calendars}
        study["resources"] = {name: self.resource(most) for name, most in self.resources.items()}
        study["stocks"] = {name: self.stock() for name in self.stocks}
        for name, stock in study["stocks"].items():
            if self.recurrent:  # a shelf that nothing draws on would keep for ever what early luck put there
                study["tasks"][f"draw_{name}"] = {"on": "random(15)", "also": True, "uses": name}
            if "orders" in stock and (self.recurrent or self.often(0.7)):
                study["tasks"][f"review_{name}"] = self.review(name)
        study["averages"] = {f"mean{number}": self.average() for number in range(self.pick(0, 1, 2))}
        if self.fleet > 1:
            study["system"]["count"] = self.fleet
        return study

    def plant(self):
        study = super().study()
        study["components"] = {name: table for name, table in study["components"].items() if name not in self.tags}
        system = study["system"]
        if self.often(0.4):
            if self.often(0.4):
                study["system"] = system = {"downtime_cost": system["downtime_cost"]}
            system["output"] = self.output(has_structure=len(system) > 1)
        if self.often(0.5):
            system["lost_output_cost"] = self.pick(5, "price")
        return study

    def store(self):
        """Stocks and their demand, with no component."""
        self.names, tasks = [], {}
        for number in range(self.rng.randint(1, 4)):
            on = f"{'random' if self.chancy else 'every'}({self.span(3, 9)})"
            task = {"on": on, "also": True, "cost": self.plant_term(), "takes": self.law(0, 2), **self.logistics([])}
            task["uses"] = {self.pick(*self.stocks): self.pick(1, 1, 2)}
            if self.often(0.3):
                task["do"] = self.restock()
            tasks[f"t{number}"] = task
        simulation = {} if self.recurrent else {"horizon": self.span(20, 60)}
        return {"kind": "policy", "parameters": {"price": 3}, "system": {}, "tasks": tasks, "simulation": simulation}

    # Equipment from a table

    def add_equipment_table(self):
        """The table `kit` takes the place of the last component. Its tags are names like any other."""
        gone = self.names.pop()
        del self.counts[gone], self.lives[gone]
        self.tags = {tag if tag.isidentifier() else repr(tag): tag for tag in self.rng.sample(TAGS, self.pick(1, 2, 3))}
        self.names += ["kit", *self.tags]
        self.rng.shuffle(self.names)
        self.counts |= {"kit": len(self.tags)} | dict.fromkeys(self.tags, 1)
        random_lives = ({"dist": "weibull", "scale": "each.eta", "shape": "1 + each.grade"}, self.law(4, 14))
        life = self.pick(*random_lives) if self.chancy else "each.eta"
        self.lives |= dict.fromkeys(["kit", *self.tags], life)
        self.wearing = [name for name in self.names if isinstance(self.lives[name], dict)]

    def size(self, names):
        return super().size([name for name in names if name not in self.tags or "kit" not in names])

    def has_copies(self):
        return any(count > 1 for name, count in self.counts.items() if name != "kit")

    def unit(self, own):
        unit = super().unit(own)
        return None if unit == "kit" else unit

    def component(self, name):
        table = super().component(name)
        if self.calendars and self.often(0.25):
            calendar = self.pick(*self.calendars)
            table["aging_rate"] = self.pick(calendar, f"2 if {calendar} else 0.5", f"system_up and not {calendar}")
        if name == "kit":
            rows = [self.equipment_row(tag) for tag in self.tags.values()]
            del table["count"]
            table["rows"] = {"file": self.write_rows("kit", rows), "name": "tag"}
            by_row = {"failure_cost": "each.worth", "initial_age": "each.hours", "aging_rate": "each.grade"}
            table |= {key: formula for key, formula in by_row.items() if self.often(0.3)}
        return table

    def equipment_row(self, tag):
        times = {"Eta": self.span(4, 14), "hours": self.span(1, 3), "interval": self.span(2, 8)}
        return {"Tag": tag, **times, "worth": self.rng.randint(1, 50), "grade": self.pick(1, 2)}

    def are_rows(self, nodes):
        """Whether these arguments name only units of the table."""
        names = {getattr(node, "id", None) or node.value for node in nodes}
        return bool(names) and names <= {"kit", *self.tags.values(), *["it"] * self.it_has_row}

    # The system

    def structure(self):
        structure = super().structure()
        for key in structure.keys() & {"cut_sets", "path_sets"}:
            structure[key] = [[self.tags.get(name, name) for name in names] for names in structure[key]]
        if self.calendars and self.often(0.45):
            one, other = self.pick(*self.calendars), self.pick(*self.calendars)
            phases = (
                f"({self.logic(1)}) and {one}",
                f"({self.logic(1)}) or not {one}",
                f"({self.logic(1)}) if {one} else ({self.logic(1)})",
                f"up() >= ({self.size(self.names)} if {one} else 1)",
                f"(({self.logic(1)}) or {other}) and not ({one} and not {other})",
            )
            return {"up": self.pick(*phases)}
        return structure

    def output(self, has_structure):
        share = f"up() / {self.size(self.names)}"
        forms = [share, f"min(1, 0.5 * up({self.listed()})) if ({self.logic(1)}) else 0", "1 / (1 + failed())"]
        forms += [f"{share} * (1 if {calendar} else {self.pick(0, 0.5)})" for calendar in self.calendars]
        return self.pick(*forms, *[f"system_up * {share}"] * 2 * has_structure)

    def average(self):
        forms = [self.plant_term(), self.plant_condition(), "fleet_up", f"system_up * {self.plant_term()}"]
        if self.names:
            forms += [self.logic(1), f"failed({self.listed()}) + {self.plant_term()}", "fleet_up * up()"]
        return self.pick(*forms)

    # What the fleet shares

    def calendar(self, name):
        """Each is open at some times and closed at others."""
        if self.often(0.3):
            waves = [1.0, 2.0, *(self.pick(0.5, 1.0, 1.5, 2.5) for _ in range(self.rng.randint(0, 5)))]
            self.rng.shuffle(waves)
            file = self.write_rows(name, [{"hour": hour, "wave": wave} for hour, wave in enumerate(waves)])
            return {"rows": {"file": file}, "step": self.span(1, 4), "open": "each.wave < limit"}
        repeats = self.recurrent or self.often(0.8)
        length = self.rng.randint(4, 12) if repeats else 50
        edges = sorted(self.rng.sample(range(length + 1), self.pick(2, 2, 4)))
        if edges == [0, length]:
            edges[0] = 1
        if len(edges) == 4 and edges[0] and self.often(0.2):
            edges[2] = edges[1]  # two spans that touch
        times = [round(edge * self.step, 1) for edge in edges]
        table = {"open": [times[first : first + 2] for first in range(0, len(times), 2)]}
        return table | {"period": round(length * self.step, 1)} if repeats else table

    def resource(self, most):
        if not self.calendars or self.often(0.55):
            return most
        calendar, fewer = self.pick(*self.calendars), self.rng.randrange(most)
        return self.pick(f"{most} if {calendar} else {fewer}", f"{most} - {calendar}")

    def needs(self):
        names = self.rng.sample(list(self.resources), self.rng.randint(1, len(self.resources)))
        table = {name: self.pick(0, *[1] * 5, *[self.resources[name]] * 3) for name in names}
        return self.pick(names[0], table)

    def stock(self):
        level = self.pick(0, 1, 1, 2, 3, 5)
        table = {"level": "S" if level == 2 else level}
        table |= {key: self.pick(1, "price") for key in ("holding_cost", "backorder_cost") if self.often(0.6)}
        if self.often(0.2):
            return table | {"orders": False}
        table |= {key: self.pick(11, "price") for key in ("order_cost", "item_cost") if self.often(0.6)}
        if self.often(0.5):
            table["reorder_at"] = self.rng.randint(-1, level - 1)
        if self.resources and self.often(0.35):
            table |= {"needs": self.needs(), "lead_time": self.law(0, 2 if self.recurrent else 5)}
        elif self.often(0.85):
            table["lead_time"] = self.law(0, 9)
        return table

    def review(self, stock):
        top_up = f"restock({stock}, n=max(0, 3 - stock({stock}) + backorders({stock})))"
        return {"on": f"every({self.span(4, 9)})", "also": True, "do": top_up, "takes": self.law(0, 2)}

    # Tasks

    def trigger(self):
        if self.chancy and self.often(0.2):
            return f"random({self.span(4, 15)})"
        if self.tags and self.often(0.35):
            return self.pick("failure(kit)", "age(kit, it.interval)", f"age({self.pick(*self.tags)}, 2 * it.hours)")
        return super().trigger()

    def task(self, on, earlier):
        call = tree(on)
        watched = [] if on.startswith((*TIMERS, "system")) else call.args if on.startswith("failure") else call.args[:1]
        self.it_has_row = self.are_rows(watched)
        own = [] if on.startswith(TIMERS) else ["it"]
        task = super().task(on, earlier)
        if self.often(0.15):
            task["when"] = self.pick(f"fleet_up < {self.fleet}", f"fleet_up == {self.fleet}", "fleet_up > 0")
        if self.stocks and self.often(0.25):
            self.add_restock(task)
        if self.it_has_row:
            self.read_its_row(task)
        if self.tags and self.takes_only_rows(task, own):
            self.read_totals(task)
        self.it_has_row = False
        return task

    def add_restock(self, task):
        effects = task.get("do", [])
        effects = [effects] if isinstance(effects, str) else effects
        kept = effects if self.often(0.4) else []
        task["do"] = [*kept, *(self.restock() for _ in range(self.pick(1, 1, 1, 2)))]

    def restock(self):
        stock = self.pick(*self.stocks)
        amounts = [f", n=backorders({stock})", f", n=2 if stock({stock}) < 2 else 0"]
        unbounded = ["", "", ", n=2", ", n=0"]  # a shelf could grow for ever
        return f"restock({stock}{self.pick(*amounts, *unbounded * (not self.recurrent))})"

    def read_its_row(self, task):
        by_row = {"takes": "it.hours", "delay": "it.hours", "priority": "it.grade", "cost": "it.worth + price"}
        task |= {key: formula for key, formula in by_row.items() if self.often(0.3)}
        if "when" in task and self.often(0.3):
            task["when"] = "it.grade == 1"

    def takes_only_rows(self, task, own):
        if self.often(0.15):
            task["do"] = self.pick("replace(kit, where=each.grade == 2 or failed(each))", "repair(kit, age=each.hours)")
        effects = task.get("do", "replace(it)" if own and task["on"] != "system_failure" else [])
        calls = [tree(effect) for effect in ([effects] if isinstance(effects, str) else effects)]
        return bool(calls) and all(self.are_rows(call.args) for call in calls)

    def read_totals(self, task):
        totals = {"cost": "1 + total(each.worth)", "takes": "total(each.hours)"}
        if self.stocks:
            totals["uses"] = {self.pick(*self.stocks): "total(each.grade)"}
        task |= {key: formula for key, formula in totals.items() if self.often(0.5)}

    def work(self, own):
        work = super().work(own) | self.logistics(own)
        if self.often(0.2):
            more = self.pick("fleet_up", "total(1 + repairs(each))", "total(age(each))", "total(failed(each))")
            work["cost"] = f"{work['cost']} + {more}"
        if self.often(0.08):
            work["takes"] = f"{self.span(1, 2)} * min({self.plant_term()}, 2)"
        if self.stocks and self.often(0.6):
            work["uses"] = self.uses(own)
        return work

    def logistics(self, own):
        keys = {}
        if self.resources and self.often(0.5):
            keys["needs"] = self.needs()
        if self.often(0.45):
            changing = [self.plant_term(), "1 - fleet_up", f"2 if {self.plant_condition()} else -1"]
            keys["priority"] = self.pick(-1, 1, 1, 2.5, *changing, *[f"failed({unit})" for unit in own])
        if self.calendars and self.often(0.3):
            one, other = self.calendars[0], self.calendars[-1]
            keys["during"] = self.pick(one, other, f"not {one}", f"{one} and {other}", f"{one} or not {other}")
        return keys

    def uses(self, own):
        names = self.rng.sample(self.stocks, self.rng.randint(1, len(self.stocks)))
        amounts = [0, 1, 1, 1, 2, "S", "handled()", f"handled({self.listed(*own)})", f"min({self.plant_term()}, 2)"]
        return self.pick(names[0], {name: self.pick(*amounts) for name in names})

    # Expressions

    def plant_term(self):
        """A whole number, 0 or more."""
        terms = [f"{word}({stock})" for stock in self.stocks for word in ("stock", "backorders")]
        return self.pick("system_up", *terms, *self.calendars, *[f"busy({name})" for name in self.resources])

    def plant_condition(self):
        return f"{self.plant_term()} {self.pick('== 0', '> 0', '> 0', '< 2')}"

    def term(self, own):
        return self.plant_term() if self.often(0.4) else super().term(own)

    def condition(self, own):
        return self.plant_condition() if self.often(0.25) else super().condition(own)
