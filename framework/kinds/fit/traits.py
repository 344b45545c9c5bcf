"""What belongs to a life or an asset besides its ages: its group, its usage and its covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from framework.kinds.fit.covariates import columns_of, covariate_formula
from framework.kinds.fit.schema import Category, FitStudy
from framework.report.formats import listing
from framework.tables import Records
from framework.tables.labels import Labels
from framework.tables.limits import LARGEST, SMALLEST
from framework.tables.spelling import folded
from modules.arrays import Bools, Floats, Ints
from modules.errors import Refusal
from modules.expressions import evaluate, names_in

MAX_GROUPS, MAX_MODES = 200, 100
UNKNOWN_MODE = "unknown"


def trait_columns(study: FitStudy) -> dict[str, str]:
    """The role and header of each column that a trait is read from."""
    assert study.data is not None
    columns = {role: header for role in ("by", "usage_per_day") if isinstance(header := getattr(study.data, role), str)}
    for name, covariate in (study.covariates or {}).items():
        columns |= {_covariate_role(study, header): header for header in columns_of(name, covariate)}
    return columns


def _covariate_role(study: FitStudy, header: str) -> str:
    """Several covariates may read one column, in any letter case. It has one role, named after the first spelling."""
    headers = (column for name, one in (study.covariates or {}).items() for column in columns_of(name, one))
    return f"covariates.{next(column for column in headers if folded(column) == folded(header))}"


class Columns:
    """Columns with one value for each item. The items are the rows of `own`, or else the assets that `owner` names.

    A column that `own` lacks is taken from `shared`, where each row has its `owner`, which must keep one value.
    """

    def __init__(self, own: Records | None, shared: tuple[Records, Labels] | None = None) -> None:
        self._own, self._shared = own, shared
        self.size = len(shared[1].names) if shared else len(own or ())

    def numbers(self, role: str) -> Floats:
        return self.one_each(role, self._source(role).numbers(role))

    def labels(self, role: str, what: str) -> Labels:
        labels = self._source(role).labels(role)
        self._source(role).refuse(labels.blank, role, f"must name the {what}")
        return Labels(labels.names, self.one_each(role, labels.codes))

    def refuse(self, items: Bools, role: str, message: str) -> None:
        source = self._source(role)
        source.refuse(
            items[self._shared[1].codes] if self._shared and source is not self._own else items, role, message
        )

    def one_each(self, role: str, values: np.ndarray) -> np.ndarray:
        if self._shared is None or self._source(role) is self._own:
            return values
        records, owner = self._shared
        present, first = np.unique(owner.codes, return_index=True)
        if len(present) < self.size:
            absent = [f"'{owner.names[item]}'" for item in np.setdiff1d(np.arange(self.size), present)]
            raise Refusal(
                f"only the log has the column '{records.headers[role]}', and it has no row for {listing(absent)}; add "
                "the column to the register",
                f"data.{role}",
            )
        records.refuse(values != values[first][owner.codes], role, "must be the same as on the unit's first row")
        return values[first]

    def _source(self, role: str) -> Records:
        if self._own is not None and role in self._own:
            return self._own
        assert self._shared is not None
        return self._shared[0]


@dataclass(frozen=True)
class Traits:
    """Of each item. Without `data.by` there is one group, with no name; without `usage_per_day` the usage is 1."""

    groups: Labels
    usage: Floats
    covariates: Mapping[str, Floats | Labels]

    @classmethod
    def read(cls, study: FitStudy, columns: Columns) -> Self:
        assert study.data is not None
        groups = Labels([""], np.zeros(columns.size, dtype=np.int64))
        if study.data.by is not None:
            groups = columns.labels("by", "group")
            if len(groups.names) > MAX_GROUPS:
                raise Refusal(f"names {len(groups.names):,} groups; the limit is {MAX_GROUPS}", "data.by")
        if isinstance(study.data.usage_per_day, str):
            usage = columns.numbers("usage_per_day")
            columns.refuse((usage < SMALLEST) | (usage > LARGEST), "usage_per_day", "must be a usage above 0")
        else:
            usage = np.full(columns.size, study.data.usage_per_day or 1.0)
        return cls(groups, usage, {name: _covariate(study, name, columns) for name in study.covariates or {}})

    def __getitem__(self, chosen: Bools | Ints) -> Self:
        covariates = {name: values[chosen] for name, values in self.covariates.items()}
        return type(self)(self.groups[chosen], self.usage[chosen], covariates)


def read_modes(records: Records, failures: Ints, places: Ints, size: int) -> Labels | None:
    """The modes of `size` lives. Those at `places` failed, in the rows `failures`; the others have the blank mode."""
    if "mode" not in records:
        return None
    is_read = np.zeros(len(records), dtype=bool)
    is_read[failures] = True
    modes = records.only(is_read).labels("mode", known=[""], blank=UNKNOWN_MODE)
    if len(modes.names) > 1 + MAX_MODES:
        raise Refusal(f"names {len(modes.names) - 1:,} failure modes; the limit is {MAX_MODES}", "data.mode")
    codes = np.zeros(size, dtype=np.int64)
    codes[places] = modes.codes[(np.cumsum(is_read) - 1)[failures]]
    return Labels(modes.names, codes)


def _covariate(study: FitStudy, name: str, columns: Columns) -> Floats | Labels:
    covariate = (study.covariates or {})[name]
    if isinstance(covariate, Category):
        return columns.labels(_covariate_role(study, covariate.column), "level")
    formula = covariate_formula(name, covariate)
    roles = {header: _covariate_role(study, header) for header in names_in(formula)}
    values = evaluate(formula, {header: columns.numbers(role) for header, role in roles.items()})
    columns.refuse(~(np.abs(values) < LARGEST), next(iter(roles.values())), f"gives covariates.{name} no finite value")
    return values
