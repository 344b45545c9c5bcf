"""Opportunistic replacement schedules (Andréasson 2004): which parts to replace at which shop visit.

`problem` holds the data. `solver` plans fixed lives, by `search` or `integer_program`. Random lives go to
`two_stage` or `exact`, and `simulation` judges policies. `audit` checks every plan before it is reported.
"""
