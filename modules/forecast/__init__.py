"""Removals per period and spares to hold, after L. L. George, ARL 75-0137 (1975).

`life` is the life model, and `estimates`, `actuarial` and `change` draw it from `history`. `exact`, `simulation` and
`approximations` fly a `fleet` with it, `counts` sums up what they find, and `backtest` tries the whole on the past.
"""
