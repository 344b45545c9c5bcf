"""Reading a study's variables, objectives and constraints into a `Problem`, and its [simulation] into options."""

from collections.abc import Callable

from framework.errors import Problems
from framework.kinds.policy.rules import RulesReader
from framework.kinds.policy.schema import Expression, PolicyStudy, VariableTable
from modules.errors import Refusal
from modules.expressions import Apply, Name, Node, Number, names_in, parse
from modules.expressions.text import as_text
from modules.pipeline.options import Options
from modules.problem.statement import USUAL_PRECISION, Constraint, Objective, Problem, Variable
from modules.simulation.assembler import constant
from modules.simulation.measures import is_near_one
from modules.simulation.quantities import Quantities
from modules.simulation.rules import Rules
from modules.simulation.words import ZERO

MAX_OBJECTIVES, MAX_CONSTRAINTS = 5, 100


class ProblemReader:
    def __init__(self, study: PolicyStudy, rules: Rules, reader: RulesReader, problems: Problems) -> None:
        self.study, self.rules, self.reader, self.problems = study, rules, reader, problems
        self.quantities = Quantities(rules)
        self.constants = [*study.parameters, *study.variables]
        self.sound = not problems.lines  # otherwise parameters may have no values, so numbers are not judged

    def problem(self) -> Problem:
        variables = tuple(self._variable(name, table) for name, table in self.study.variables.items())
        texts = _listed(self.study.optimize.subject_to)
        if len(texts) > MAX_CONSTRAINTS:
            self.problems.add("optimize.subject_to", f"may have at most {MAX_CONSTRAINTS} items, got {len(texts):,}")
        constraints = []
        for text in texts[:MAX_CONSTRAINTS]:
            with self.problems.at("optimize.subject_to"):
                constraints += self._constraints(text)
        precision = self._number(
            self.study.simulation.precision, "simulation.precision", "from 1e-6 to 0.5", lambda x: 1e-6 <= x <= 0.5
        )
        objectives = self._objectives(any(variable.is_free for variable in variables))
        of_limits = precision if "precision" in self.study.simulation.model_fields_set else None
        return Problem(
            variables, self.rules.parameters, objectives, tuple(constraints), precision or USUAL_PRECISION, of_limits
        )

    def options(self, problem: Problem) -> Options:
        table, runs = self.study.simulation, None
        if table.runs is not None:
            runs = self._number(table.runs, "simulation.runs", "a whole number from 1 to 1e12", _is_count)
        most = self._number(table.max_events, "simulation.max_events", "a whole number from 1 to 1e12", _is_count)
        if table.antithetic is True and table.rare_events is True:
            self.problems.add("simulation.antithetic", "cannot be true together with rare_events")
        # An evaluation is asked for all its measures; the confirmation of a search mainly for the objective.
        is_search = any(variable.is_free for variable in problem.variables)
        spare = (2e5 if is_search else 1e7) * min(1.0, (USUAL_PRECISION / problem.precision) ** 2)
        return Options(
            seed=self.study.seed,
            runs=int(runs) if runs else None,
            max_events=most or 1.0,
            antithetic=None if table.antithetic == "auto" else table.antithetic,
            control_variates=table.control_variates is not False,
            rare_events=None if table.rare_events == "auto" else table.rare_events,
            for_other_measures=spare,
        )

    def _number(
        self, source: Expression, key: str, rule: str = "", holds: Callable[[float], bool] = lambda value: True
    ) -> float | None:
        """A setting, which may be an expression of parameters. None if it is at fault."""
        before, node = len(self.problems.lines), self.reader.formula(source, key)
        if len(self.problems.lines) > before or not (self.sound or isinstance(node, Number)):
            return None
        with self.problems.at(key):
            if read := sorted(self.rules.parameters.behind(names_in(node)) & set(self.study.variables)):
                hint = "; relate variables in optimize.subject_to" if key.startswith("variables") else ""
                raise Refusal(f"cannot depend on the variable {read[0]}{hint}")
            values = self.rules.parameters.at(dict.fromkeys(self.study.variables, 1.0)) if self.sound else {}
            if not holds(value := constant(node, values)):
                raise Refusal(f"must be {rule}, got {value:g}")
            return value
        return None

    def _variable(self, name: str, table: VariableTable) -> Variable:
        key = f"variables.{name}"
        low, high, current = (
            None
            if source is None
            else self._number(source, f"{key}.{part}", "a whole number", lambda x: not table.integer or x.is_integer())
            for part, source in (("low", table.low), ("high", table.high), ("current", table.current))
        )
        if low is None or high is None:
            return Variable(name, 1.0, 1.0)
        if low > high:
            self.problems.add(key, f"low must not be above high, got low = {low:g} and high = {high:g}")
        return Variable(name, low, high, table.integer, current)

    def _objectives(self, is_search: bool) -> tuple[Objective, ...]:
        table, objectives = self.study.optimize, []
        given = [(key, text) for key in ("minimize", "maximize") for text in _listed(getattr(table, key))]
        if len(given) > MAX_OBJECTIVES:
            self.problems.add("optimize", f"may have at most {MAX_OBJECTIVES} objectives, got {len(given):,}")
        if len(given) > 1 and table.method in ("slsqp", "ga"):
            self.problems.add("optimize.method", f"must be auto or nsga2 for several objectives, got {table.method}")
        for key, text in given[:MAX_OBJECTIVES] or self._default_objective(is_search):
            with self.problems.at(f"optimize.{key}"):
                node = parse(text, with_rows=True)
                objectives.append(Objective(text, self._spelled_out(node), key == "maximize", self._near_one(node)))
        return tuple(objectives)

    def _default_objective(self, is_search: bool) -> list[tuple[str, str]]:
        if not self.rules.is_simulated:
            self.problems.add("optimize.minimize", "is required in a study with no components")
            return []
        if self.quantities.measures()["cost_rate"] != ZERO:
            return [("minimize", "cost_rate")]
        if is_search and self.sound:
            self.problems.add("optimize", "the study has no costs to minimize; give costs, or name another objective")
        return [("maximize", "availability")]

    def _constraints(self, text: str) -> list[Constraint]:
        node, found = parse(text, with_rows=True), []
        for link in node.operands if isinstance(node, Apply) and node.operation == "and" else (node,):
            if not isinstance(link, Apply) or link.operation not in ("<", "<=", ">", ">="):
                raise Refusal(f"'{text[:80]}' must be an inequality, such as availability >= 0.99")
            sides = link.operands if "<" in link.operation else link.operands[::-1]
            smaller, larger = map(self._spelled_out, sides)
            if self._near_one(sides[1]) and isinstance(sides[0], Number) and 1 < sides[0].value <= 100:
                fraction = f"{sides[0].value / 100:.12g}"
                raise Refusal(
                    f"'{text[:80]}' can never hold, since that is a fraction; for a percentage write {fraction}"
                )
            near_one = any(map(self._near_one, sides))
            found.append(Constraint(text, smaller, larger, near_one, strict="=" not in link.operation))
        return found

    def _near_one(self, node: Node) -> bool:
        is_hidden = isinstance(node, Name) and node.name in self.rules.hidden
        return not is_hidden and is_near_one(as_text(node))

    def _spelled_out(self, node: Node) -> Node:
        return self.quantities.spelled_out(node, self.constants)


def _listed(texts: str | list[str] | None) -> list[str]:
    return [texts] if isinstance(texts, str) else texts or []


def _is_count(value: float) -> bool:
    return 1 <= value <= 1e12 and value.is_integer()
