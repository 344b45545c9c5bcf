"""How kernel functions reach the tables of `layout`: `unit_at(sim, 3)` is a record, and `times(sim)[3]` a number."""

from typing import Any

from modules.simulation.kernel import checked, pointers

Record = Any  # a row of one of the tables

_way: Any = checked if checked.IS_ON else pointers
_rows, _array = _way.rows_of, _way.array_of

law_before, header_at, copy_bytes = _way.law_before, _way.header_at, _way.copy_bytes
bits_of, float_of = _way.bits_of, _way.float_of
words = _way.words

system_at, unit_at, component_at, law_at = _rows("system"), _rows("unit"), _rows("component"), _rows("law")
task_at, effect_at, use_at, need_at = _rows("task"), _rows("effect"), _rows("use"), _rows("need")
job_at, line_at, request_at = _rows("job"), _rows("line"), _rows("request")
resource_at, stock_at, calendar_at = _rows("resource"), _rows("stock"), _rows("calendar")
gauge_at, fleet_gauge_at = _rows("gauge"), _rows("fleet_gauge")
watch_at, alarm_at, timer_at = _rows("watch"), _rows("alarm"), _rows("timer")
gate_at, edge_at, gate_input_at = _rows("gate"), _rows("edge"), _rows("gate_input")
instruction_at, band_at, clock_field_at = _rows("instruction"), _rows("band"), _rows("clock_field")

lists, stale, queued_tasks = _array("lists"), _array("stale"), _array("queued_tasks")
keys, times, moments, cells = _array("keys"), _array("times"), _array("moments"), _array("cells")
stack, tally, powers = _array("stack"), _array("tally"), _array("powers")
plain, weighted, census, boosts = _array("plain"), _array("weighted"), _array("census"), _array("boosts")
