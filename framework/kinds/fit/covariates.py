"""[covariates] and [conditions]: from columns and expressions to the numbers that stretch life."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from framework.errors import Problems
from framework.kinds.fit.schema import MAX_COVARIATES, Category, FitStudy
from framework.report.formats import listing, number, span
from framework.tables.labels import Labels
from framework.tables.spelling import folded
from modules.arrays import Bools, Floats
from modules.errors import Refusal, suggestion
from modules.estimation.covariates import first_dependent
from modules.expressions import Call, Name, Node, Number, evaluate, names_in, parse, rewrite
from modules.expressions.parser import MATH_FUNCTIONS

Conditions = Mapping[str, float | str]

_QUOTED_COLUMN = re.compile(r"""\bcolumn\(\s*(['"])(.*?)\1\s*\)""")
_ROUNDING = 1e-9  # of a covariate's range, so that conditions at its very end are inside it


def covariate_formula(name: str, text: str) -> Node:
    """The expression, whose names are headers. One that is no plain name is written column('Load (kN)')."""
    headers: dict[str, str] = {}

    def plain_name(found: re.Match[str]) -> str:
        headers[stand_in := f"column_{len(headers)}_"] = found[2]
        return stand_in

    def restored(node: Number | Name | Call) -> Node:
        if isinstance(node, Call):
            known = ", ".join(MATH_FUNCTIONS)
            raise Refusal(f"cannot use {node.function}(); the functions are {known}, and column('Its header')")
        return Name(headers.get(node.name, node.name)) if isinstance(node, Name) else node

    try:
        formula = rewrite(parse(_QUOTED_COLUMN.sub(plain_name, text)), restored)
        if not names_in(formula):
            raise Refusal("reads no column, so it is the same for every life")
    except Refusal as refusal:
        raise refusal.under(f"covariates.{name}") from None
    return formula


def columns_of(name: str, covariate: str | Category) -> list[str]:
    return [covariate.column] if isinstance(covariate, Category) else names_in(covariate_formula(name, covariate))


@dataclass(frozen=True)
class Term:
    """One coefficient: that of a `formula`, or of a `level` of a category."""

    covariate: str
    formula: Node | None = None
    level: str | None = None

    @property
    def key(self) -> str:
        return self.covariate if self.level is None else f"{self.covariate}.{self.level}"


@dataclass(frozen=True)
class Design:
    """The terms, and what the records show of them. `categories` has each one's column and levels."""

    terms: list[Term]
    categories: Mapping[str, tuple[str, Labels]]
    least: Floats
    greatest: Floats

    @classmethod
    def of(
        cls, study: FitStudy, values: Mapping[str, Floats | Labels], fitted: Bools, failed: Bools
    ) -> tuple[Self, Floats]:
        """The design, and each item's row of it. `values` has each covariate, for the `fitted` lives and any others."""
        terms, categories, columns = [], {}, []
        for name, covariate in (study.covariates or {}).items():
            own = values[name]
            if isinstance(covariate, Category) and isinstance(own, Labels):
                levels = Labels.of(own.texts().tolist())
                categories[name] = covariate.column, levels
                for place in _other_levels(name, covariate, levels, fitted & failed):
                    terms.append(Term(name, level=levels.names[place]))
                    columns.append((levels.codes == place).astype(float))
            else:
                terms.append(Term(name, covariate_formula(name, str(covariate))))
                columns.append(np.asarray(own))
        if len(terms) > MAX_COVARIATES:
            raise Refusal(f"have {len(terms):,} coefficients; the limit is {MAX_COVARIATES}", "covariates")
        matrix = np.column_stack(columns)
        least, greatest = matrix[fitted].min(axis=0), matrix[fitted].max(axis=0)
        if (idle := first_dependent(matrix[fitted])) is not None:
            fault = (
                "is the same for every life" if least[idle] == greatest[idle] else "follows from the other covariates"
            )
            raise Refusal(f"{fault}, so the records cannot show its effect; remove it", f"covariates.{terms[idle].key}")
        return cls(terms, categories, least, greatest), matrix

    def formulas(self, conditions: Conditions) -> list[Node]:
        """Each term under these conditions, whose numbers may be expressions."""
        given = self._checked(conditions)

        def value(node: Number | Name | Call) -> Node:
            if not isinstance(node, Name):
                return node
            try:
                return parse(given[folded(node.name)])
            except Refusal as refusal:
                raise refusal.under(node.name) from None

        chosen = {}
        for name, (column, levels) in self.categories.items():
            level = given[folded(column)]
            if (place := levels.place(level)) is None:
                raise Refusal(f"'{level}' is not in the records{suggestion(str(level), levels.names)}", column)
            chosen[name] = levels.names[place]
        return [
            Number(float(chosen[term.covariate] == term.level))
            if term.formula is None
            else rewrite(term.formula, value)
            for term in self.terms
        ]

    def numbers(self, conditions: Conditions) -> Floats:
        """Each term under conditions that are plain numbers and levels."""
        values = []
        for term, formula in zip(self.terms, self.formulas(conditions), strict=True):
            try:
                values.append(float(evaluate(formula, {})))
            except (KeyError, TypeError):
                raise Refusal(f"must give numbers for the columns of covariates.{term.key}") from None
            if not np.isfinite(values[-1]):
                raise Refusal(f"gives covariates.{term.key} no finite value")
        return np.array(values)

    def beyond_the_records(self, values: Floats) -> str:
        """The terms that lie outside the records' range, in words; empty if none does."""
        slack = _ROUNDING * (self.greatest - self.least)
        outside = np.flatnonzero((values < self.least - slack) | (values > self.greatest + slack))
        return listing(
            [
                f"{self.terms[i].key} is {number(values[i])}, and the records cover "
                f"{span(self.least[i], self.greatest[i])}"
                for i in outside
            ]
        )

    def is_numeric(self, column: str) -> bool:
        """Whether an expression reads this column."""
        return folded(column) in map(folded, self._numeric_columns)

    @property
    def _numeric_columns(self) -> list[str]:
        return names_in(*(term.formula for term in self.terms if term.formula is not None))

    def _checked(self, conditions: Conditions) -> dict[str, float | str]:
        used = [column for column, _ in self.categories.values()] + self._numeric_columns
        given = {folded(column): value for column, value in conditions.items()}
        for column in conditions:
            if folded(column) not in map(folded, used):
                raise Refusal(f"no covariate uses this column{suggestion(column, used)}", column)
        if missing := [f"'{column}'" for column in dict.fromkeys(used) if folded(column) not in given]:
            raise Refusal(f"needs a value for {listing(missing)}")
        return given


def named_conditions(design: Design, study: FitStudy) -> dict[str, Floats]:
    problems, conditions = Problems(), {}
    for name, given in (study.conditions or {}).items():
        with problems.at(f"conditions.{name}"):
            conditions[name] = design.numbers(given)
    problems.raise_if_any()
    return conditions


def _other_levels(name: str, category: Category, levels: Labels, failed: Bools) -> list[int]:
    key = f"covariates.{name}"
    reference = 0 if category.reference is None else levels.place(category.reference)
    if reference is None:
        hint = suggestion(str(category.reference), levels.names)
        raise Refusal(f"'{category.reference}' is not in the records{hint}", f"{key}.reference")
    if not 1 < len(levels.names) <= MAX_COVARIATES + 1:
        raise Refusal(f"must have from 2 to {MAX_COVARIATES + 1} levels in the records, got {len(levels.names):,}", key)
    failures = np.bincount(levels.codes[failed], minlength=len(levels.names))
    if unfailed := [f"'{levels.names[place]}'" for place in np.flatnonzero(failures == 0)]:
        raise Refusal(
            f"has no failure at the level {listing(unfailed)}, so its effect has no bound; leave those rows out with "
            "data.where, or join the level to another",
            key,
        )
    return [place for place in range(len(levels.names)) if place != reference]
