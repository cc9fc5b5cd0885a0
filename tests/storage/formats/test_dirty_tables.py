"""A clean table, dirtied as people and spreadsheets do, gives its answer or a question."""

import csv
import io
import random
import unicodedata
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import kernelpipe as kp

LOTS = ["Lamp", "Café table", "Desk", "Old chair", "Rug", "Piano"]


@dataclass
class Sheet:
    rows: list
    above: list = field(default_factory=list)
    delimiter: str = ","
    encoding: str = "utf-8"


def auction(rng):
    bids = {f"b{i}": rng.sample(LOTS, rng.randint(1, 3)) for i in range(7)}
    return bids, {bid: rng.choice([10, 100]) * rng.randint(11, 99) for bid in bids}


def best(bids, prices):
    return max(
        sum(map(prices.get, some))
        for count in range(len(bids) + 1)
        for some in combinations(bids, count)
        if len(lots := [lot for bid in some for lot in bids[bid]]) == len(set(lots))
    )


def prices_as(spell):
    def dirty(sheet, rng):
        for row in sheet.rows[1:]:
            if isinstance(row[-1], int):
                row[-1] = spell(row[-1])

    return dirty


def one_lot(spell):
    def dirty(sheet, rng):
        rows = [row for row in sheet.rows[1:] if len(row) == 3 and row[1] in LOTS]
        for row in rng.sample(rows, min(1, len(rows))):
            row[1] = spell(row[1])

    return dirty


def totals(word):
    def dirty(sheet, rng):
        total = sum(row[-1] for row in sheet.rows[1:])
        sheet.rows.append([word, *[""] * (len(sheet.rows[0]) - 2), total])

    return dirty


def inserted(make):
    def dirty(sheet, rng):
        sheet.rows.insert(rng.randrange(2, len(sheet.rows)), make(sheet))

    return dirty


def below(*rows):
    return lambda sheet, rng: sheet.rows.extend(map(list, rows))


def saved(**how):
    return lambda sheet, rng: vars(sheet).update(how)


def no_price(sheet, rng):
    bid, gap = sheet.rows[1][0], rng.choice(["", "N/A", "-"])
    for row in sheet.rows:
        if row[:1] == [bid]:
            row[-1] = gap


# One of each list at most, in this order. Those of the second half may end in a question.
SETTLED = [
    [totals("Total"), totals("Grand total:"), totals("")],
    [
        prices_as("${:,.2f}".format),
        prices_as(lambda price: f"{price:,.2f} €".translate(str.maketrans(",.", ".,"))),
        prices_as(lambda price: f"{price:,}".replace(",", "\u00a0")),
        prices_as(lambda price: f"CHF {price:,}".replace(",", "'")),
        prices_as(float),
    ],
    [one_lot(lambda lot: lot.replace(" ", "  ")), one_lot(" {} ".format)],
    [inserted(lambda sheet: sheet.rows[0]), inserted(lambda _: []), inserted(lambda _: ["# late"])],
    [below([], ["Exported by the auction house"]), below(["(17 rows affected)"])],
    [saved(above=[["Spring sale"], []]), saved(above=[["# bids, all of them"]])],
    [saved(delimiter=";"), saved(delimiter="\t")],
    [saved(encoding="utf-16"), saved(encoding="utf-8-sig"), saved(encoding="cp1252")],
]
DOUBTFUL = [
    prices_as("{:,}".format),
    prices_as(lambda price: f"{price:,}".replace(",", ".")),
    one_lot(str.upper),
    one_lot(lambda lot: unicodedata.normalize("NFD", lot)),
    no_price,
    inserted(lambda sheet: ["# b9", *sheet.rows[1][1:]]),
    below([], ["Exported by Ann Lee", "3 March 2026"]),
]


def stored(sheet, kind, name):
    if kind == "frame":
        width = len(sheet.rows[0])
        rows = [[str(cell) or None for cell in row] for row in sheet.rows if len(row) == width]
        return pd.DataFrame(rows[1:], columns=rows[0])
    if kind == "workbook":
        book = openpyxl.Workbook()
        for row in sheet.above + sheet.rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(f"{name}.xlsx")
        return f"{name}.xlsx"
    csv.writer(text := io.StringIO(), delimiter=sheet.delimiter).writerows(sheet.above + sheet.rows)
    Path(f"{name}.csv").write_bytes(text.getvalue().encode(sheet.encoding))
    return f"{name}.csv"


def answer(rng, kind, dirts):
    """The right one, and ours. The prices are in the table, or in a second one."""
    bids, prices = auction(rng)
    long = [[bid, lot, prices[bid]] for bid in bids for lot in bids[bid]]
    sheet, is_second = Sheet([["bid", "lot", "price"], *long]), rng.random() < 0.4
    if is_second:
        source = stored(Sheet([row[:2] for row in sheet.rows]), "csv", "bids")
        sheet = Sheet([["bid", "price"], *map(list, prices.items())])
    for dirty in dirts:
        dirty(sheet, rng)
    table = stored(sheet, kind, "dirty")
    source, value = (source, table) if is_second else (table, "price")
    return best(bids, prices), lambda: kp.solve(source, choose="bid", uses="lot", value=value)


@pytest.mark.parametrize("kind", ["csv", "workbook", "frame"])
@pytest.mark.parametrize("seed", range(4))
def test_what_any_reader_would_settle_is_read(seed, kind, pipe, caplog):
    for round_ in range(25):
        rng = random.Random(f"{seed} {round_}")
        dirts = [rng.choice(ways) for ways in SETTLED if rng.random() < 0.5]
        right, ours = answer(rng, kind, dirts)
        assert ours().objective == right, round_
    assert not caplog.text


@pytest.mark.parametrize("kind", ["csv", "workbook"])
@pytest.mark.parametrize("seed", range(4))
def test_the_rest_gives_the_same_answer_or_a_question(seed, kind, pipe, caplog):
    asked = 0
    for round_ in range(40):
        rng = random.Random(f"{seed} {round_}")
        dirts = [rng.choice(ways) for ways in SETTLED[2:-1] if rng.random() < 0.3]
        right, ours = answer(rng, kind, [rng.choice(DOUBTFUL), *dirts])
        try:
            assert ours().objective == right, round_
        except kp.InputError:
            asked += 1
    assert (0 < asked < 40, caplog.text) == (True, "")
