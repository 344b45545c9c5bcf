"""Seeded fuzzing: tables in random dialects read back exactly or are refused, and damage never crashes."""

import csv
import io
import random
import zipfile

import numpy as np

from framework.errors import StudyError
from tests.framework.tables.reading import lives, read, workbook

ROUNDS = 400


def saved_somehow(rng):
    """A table in a random dialect, its decimal mark, and the values that it holds."""
    mark = rng.choice(".,")
    group = rng.choice(["", "", " ", "'", "," if mark == "." else "."])
    digits = rng.choice([0, 1, 2, 3, 4])
    values = [round(rng.uniform(1, 10) * 10 ** rng.randrange(7), digits) for _ in range(rng.randint(1, 6))]
    failed = [rng.randrange(2) for _ in values]
    words = rng.choice([("0", "1"), ("S", "F"), ("no", "YES"), ("Censored", "Failed")])
    rows = [[rng.choice(["Hours", " hours "]), "STATUS", "note"]]
    for value, status in zip(values, failed, strict=True):
        number = f"{value:,.{digits}f}".translate(str.maketrans({",": group, ".": mark}))
        rows += [[number, words[status], rng.choice(["", "a;b", "x, y", 'é "q"', "two\nlines"])]] + [
            []
        ] * rng.randrange(2)
    order = rng.sample(range(3), 3)
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=rng.choice(["\n", "\r\n"]), quoting=quoting)
    writer.writerows(
        [["Pumps; south, 2024"], []][: rng.randrange(3)] + [row and [row[i] for i in order] for row in rows]
    )
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), mark, (values, failed)


def test_any_dialect_reads_back_once_the_decimal_mark_is_given(tmp_path):
    rng = random.Random(1)
    for _ in range(ROUNDS):
        content, mark, expected = saved_somehow(rng)
        assert lives(tmp_path, content, decimal=mark) == expected, content


def test_without_it_a_misreading_is_never_silent(tmp_path):
    rng, exact = random.Random(2), 0
    for _ in range(ROUNDS):
        content, _, (values, _) = saved_somehow(rng)
        try:
            records, warnings = read(tmp_path, content)
            numbers = records.numbers("time").tolist()
        except StudyError as error:
            assert "data.decimal" in str(error), content
            continue
        assert numbers == values or warnings, content
        exact += numbers == values
    assert exact > 0.85 * ROUNDS


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        content[at : at + rng.randrange(4)] = rng.choice([b"", b'"', b"\n", b",", b";", b"\0", b"9", rng.randbytes(2)])
    return bytes(content)


def damaged_inside(content, rng):
    source, saved = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    victim = rng.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
    with zipfile.ZipFile(saved, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, damaged(source.read(name), rng) if name == victim else source.read(name))
    return saved.getvalue()


def test_damage_gives_finite_numbers_or_a_refusal(tmp_path):
    rng = random.Random(3)
    book = workbook([["hours", "status", "note"], [5, 1, "=1+1"], [6.5, "S"]])
    contents = [damaged(saved_somehow(rng)[0], rng) for _ in range(2 * ROUNDS)]
    contents += [spoil(book, rng) for spoil in (damaged, damaged_inside) for _ in range(ROUNDS // 8)]
    for content in contents:
        try:
            numbers, statuses = lives(tmp_path, content)
        except StudyError as error:
            assert "records.csv" in str(error), content
        else:
            assert np.isfinite(numbers).all() and len(numbers) == len(statuses), content
