"""What the effects of a task would do, if its work started now."""

from tests.reference.formulas import tree
from tests.reference.units import AS_NEW

_DEFAULTS = {"where": "1", "age": "age(each)", "life": "1", "hazard_cut": "0", "n": "1"}


class Effects:
    def __init__(self, task):
        sources = task.get("do", "replace(it)" if task["on"].startswith(("failure", "age", "hazard")) else [])
        self.calls = [tree(source) for source in ([sources] if isinstance(sources, str) else sources)]
        self.renews = bool(self._named("renew"))
        self.only_restock = bool(self.calls) and self._named("restock") == self.calls

    def outcomes(self, reader):
        """What each unit that the job takes will be like when it ends."""
        if self.renews:
            return dict.fromkeys(reader.system.units, AS_NEW)
        outcomes = {}
        for call in self._named("replace", "repair"):
            given = _keywords(call)
            for unit in reader.units(call.args):
                value = reader.looking_at(unit).value
                if unit.state == "in work" or unit in outcomes or not value(given["where"]):
                    continue
                if call.func.id == "replace":
                    outcomes[unit] = AS_NEW
                else:
                    outcomes[unit] = {
                        "age": value(given["age"]),
                        "stretch": unit.stretch * value(given["life"]),
                        "hazard_cut": unit.hazard_cut + value(given["hazard_cut"]),
                        "repairs": unit.repairs + 1,
                    }
        return outcomes

    def shipments(self, reader):
        """(stock, items) for each `restock`."""
        return [(call.args[0].id, round(reader.value(_keywords(call)["n"]))) for call in self._named("restock")]

    def _named(self, *names):
        return [call for call in self.calls if call.func.id in names]


def _keywords(call):
    defaults = {key: tree(source) for key, source in _DEFAULTS.items()}
    return defaults | {keyword.arg: keyword.value for keyword in call.keywords}
