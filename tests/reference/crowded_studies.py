"""Random plants in which every job competes for one crew and the same spares, and a calendar can stop the system.

A study that mixes all words seldom has two such things happen in one event. These test the order within it.
"""

from tests.reference.plant_studies import PlantWriter
from tests.reference.studies import TIMERS


def crowded_plant(seed, folder, chancy=False, recurrent=False):
    return CrowdedWriter(seed, folder, chancy, recurrent).study()


class CrowdedWriter(PlantWriter):
    def __init__(self, seed, folder, chancy, recurrent):
        super().__init__(seed, folder, chancy, recurrent)
        self.calendars, self.stocks = ["day"], ["seal", "rotor"][: self.pick(1, 1, 2)]
        self.resources = {"crew": self.pick(1, 2)}

    def plant(self):
        study = super().plant()
        tasks = study["tasks"]
        tasks["alarm"] = self.task("system_failure", tasks.values())
        tasks["patch"] = {"on": f"every({self.span(3, 9)})", "also": True, "do": self.effect([]), **self.work([])}
        tasks["patch"].pop(self.pick("uses", "needs"), None)  # so that it overtakes waiting jobs, and drops them
        return study

    def structure(self):
        if self.often(0.4):
            return super().structure()
        return {"up": self.pick(f"({self.logic(1)}) or not day", f"({self.logic(1)}) if day else ({self.logic(1)})")}

    def stock(self):
        table = {"level": self.pick(0, 1, 2), "lead_time": self.law(1, 4), "holding_cost": 1}
        return table | {"needs": "crew"} if self.often(0.5) else table

    def task(self, on, earlier):
        task = super().task(on, earlier)
        if on.startswith(TIMERS) and self.often(0.3):
            task |= {"do": "renew()", "takes": self.law(2, 6), "cost": 1, "uses": {self.stocks[0]: self.pick(0, 1)}}
        return task

    def work(self, own):
        work = super().work(own) | {"cost": "1 + 2 * fleet_up + 10 * stock(seal) + 100 * busy(crew)"}
        if self.often(0.7):
            work["uses"] = {name: self.pick(1, 1, 2) for name in self.stocks}
        if self.often(0.7):
            work["needs"] = "crew"
        return work
