"""Questions with any mix of constraints, their files, and their answers in plain Python."""

import csv
import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product

KINDS = "set-cover", "set-partition", "set-packing"
MOST = 6  # times that a thing is tried, where nothing limits it


def exact(number):
    return number if math.isinf(number) else Fraction(str(number))


@dataclass
class Question:
    kind: str
    adds: dict  # per thing: per element, its amount
    has_amounts: bool = False
    cost: dict | None = None
    value: dict | None = None  # of the things in a packing, and else of the elements
    times: dict | float | None = None
    capacity: dict | float | None = None  # of the groups, if there are any
    group: dict | None = None
    repeat: dict | int | str | None = None
    conflicts: list = field(default_factory=list)
    asked: dict = field(default_factory=dict)  # the options that are no part of the instance

    @property
    def elements(self):
        return sorted({e for own in self.adds.values() for e in own})

    @property
    def maximises(self):
        return self.kind == "set-packing" or "budget" in self.asked

    def _of(self, given, key, usual):
        return exact(given[key] if isinstance(given, dict) else usual if given is None else given)

    def most(self, thing):
        if thing in self.asked.get("exclude", ()):
            return 0
        return math.inf if self.repeat == "any" else int(self._of(self.repeat, thing, 1))

    def demand(self, e):
        """The least and the most that it may get."""
        packs, capacity = self.kind == "set-packing", None if self.group else self.capacity
        low = self._of(self.times, e, 0 if packs else 1)
        high = self._of(capacity, e, 1 if packs else math.inf)
        return low, min(low, high) if self.kind == "set-partition" else high

    def to_be_had(self, e):
        return sum(exact(own[e]) * self.most(t) for t, own in self.adds.items() if e in own)

    def broken(self, counts):
        """The further constraints that these counts break."""
        count, names = sum(counts.values()), set()
        for group in set((self.group or {}).values()):
            used = sum(n for thing, n in counts.items() if self.group[thing] == group)
            if used > self._of(self.capacity, group, 1):
                names.add(group)
        names |= {frozenset(own) for own in self.conflicts if len(counts.keys() & own) > 1}
        if count > self.asked.get("at_most", math.inf):
            names.add("at_most")
        if count < self.asked.get("at_least", 0):
            names.add("at_least")
        if self.total(self.cost, counts) > exact(self.asked.get("budget", math.inf)):
            names.add("budget")
        return names

    def gets(self, e, counts):
        return sum(exact(self.adds[thing].get(e, 0)) * count for thing, count in counts.items())

    def missed(self, counts):
        """The elements that get too little or too much."""
        sides = {e: self.demand(e) for e in self.elements}
        return {e for e, (low, high) in sides.items() if not low <= self.gets(e, counts) <= high}

    def total(self, numbers, counts):
        return sum(self._of(numbers, thing, 1) * count for thing, count in counts.items())

    def worth(self, counts):
        """The objective of these counts, none of which is zero; None if they are no solution."""
        asked = self.asked
        if any(count > self.most(thing) for thing, count in counts.items()):
            return None
        if self.broken(counts) or not counts.keys() >= set(asked.get("include", ())):
            return None
        is_soft = self.kind != "set-packing" and bool(asked.keys() & {"budget", "fraction"})
        met = total = 0
        for e in self.elements:
            low, high = self.demand(e)
            gets = self.gets(e, counts)
            value = self._of(self.value, e, 1) if is_soft else 0
            if asked.get("skip_uncoverable"):
                value *= not (low > 0 and self.to_be_had(e) == 0)
                low = min(low, self.to_be_had(e))
            if gets > high or (gets < low and not is_soft):
                return None
            met, total = met + value * (gets >= low), total + value
        if self.kind == "set-packing":
            return self.total(self.value, counts)
        if "budget" in asked:
            return met
        is_enough = met >= exact(asked.get("fraction", 0)) * total
        return self.total(self.cost, counts) if is_enough else None

    def choices(self):
        for counts in product(*(range(min(self.most(thing), MOST) + 1) for thing in self.adds)):
            yield {thing: count for thing, count in zip(self.adds, counts, strict=True) if count}

    def solutions(self):
        return [(value, own) for own in self.choices() if (value := self.worth(own)) is not None]

    def optimum(self):
        return (max if self.maximises else min)((v for v, _ in self.solutions()), default=None)

    def as_arguments(self, folder, r):
        """Those of `solve`. Each number is a column, a second table or a dict, by chance."""
        packs = self.kind == "set-packing"
        rows = [
            {"thing": thing, "element": e} | ({"gives": amount} if self.has_amounts else {})
            for thing, own in self.adds.items()
            for e, amount in own.items()
        ]
        given = {"choose": "thing", "problem": self.kind, **self.asked}
        if self.group and (packs or r.random() < 0.3):
            given["uses"] = self.group
        elif self.group:
            given["uses"] = "district"
            rows = [row | {"district": self.group[row["thing"]]} for row in rows]
        given.setdefault("uses", "element") if packs else given.update(cover="element")
        if self.has_amounts:
            given["amount"] = "times=gives" if self.group and self.capacity is not None else "gives"
        has_districts = given.get("uses") == "district"
        for name, key in [
            ("cost", "thing"),
            ("value", "thing" if packs else "element"),
            ("times", "element"),
            ("capacity", "district" if self.group else "element"),
            ("repeat", "thing"),
        ]:
            if (numbers := getattr(self, name)) is None:
                continue
            form = r.choice(["column", "file", "dict"]) if isinstance(numbers, dict) else "dict"
            if form == "column" and (key != "district" or has_districts):
                rows = [row | {f"its_{name}": numbers[row[key]]} for row in rows]
                given[name] = f"its_{name}"
            elif form == "file":
                given[name] = written(folder / f"{name}.csv", [(key, name), *numbers.items()])
            else:
                given[name] = numbers
        if self.conflicts:
            widest = max(map(len, self.conflicts))
            padded = [[*own, *[""] * (widest - len(own))] for own in self.conflicts]
            header = [[f"member{i}" for i in range(widest)]] * r.randint(0, 1)
            is_file = r.random() < 0.5
            path = folder / "conflicts.csv"
            given["conflicts"] = written(path, header + padded) if is_file else self.conflicts
        r.shuffle(rows)
        source = written(folder / "table.csv", [list(rows[0]), *(row.values() for row in rows)])
        return given | {"source": source}


def written(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def drawn(r):
    kind, has_amounts = r.choice([KINDS[0], *KINDS]), r.random() < 0.35
    packs, repeats = kind == "set-packing", r.random() < 0.35
    things = [f"t{i}" for i in range(r.randint(3, 4 if repeats else 8))]
    amounts = r.choice([[1, 2, 3], [0.5, 1.25, 2], [0.7, 0.9, 1.1]]) if has_amounts else [1]
    pool = [f"e{i}" for i in range(r.randint(2, 5))]
    adds = {t: {e: r.choice(amounts) for e in r.sample(pool, r.randint(1, 2))} for t in things}
    q = Question(kind, adds, has_amounts)

    def chance(share):
        return r.random() < share

    def numbers(keys, choices, one=False):
        return r.choice(choices) if one and chance(0.5) else {k: r.choice(choices) for k in keys}

    prices = r.choice([[1, 2, 3, 5, 8], [0, 1, 2], [0.1, 0.2, 0.3, 0.75]])
    if chance(0.3):
        q.asked["budget"] = round(r.choice(prices[1:]) * r.randint(1, 4), 2)
    elif chance(0.25) and not packs:
        q.asked["fraction"] = r.choice([0.3, 0.5, 0.75, 1])
    if chance(0.7) and (not packs or q.asked):
        q.cost = numbers(things, prices)
    if chance(0.7) and (packs or q.asked):
        q.value = numbers(things if packs else q.elements, [1, 2, 4, 7.5])
    if chance(0.35) and not packs:
        q.group = numbers(things, ["north", "south", "west"])
    if chance(0.15 if packs else 0.5):
        q.times = numbers(q.elements, [0, 1, 1, 2, *[1.6] * has_amounts], one=True)
    if chance(0.6 if packs or q.group else 0.15):
        keys = sorted(set(q.group.values())) if q.group else q.elements
        q.capacity = numbers(keys, [1, 2, 3, *[2.5] * (has_amounts and not q.group)], one=True)
    if repeats:
        q.repeat = "any" if chance(0.4) else numbers(things, [0, 1, 2, 2, 3, 5], one=True)
    if chance(0.35):
        q.conflicts = [r.sample(things, r.choice([2, 2, 3])) for _ in range(r.randint(1, 3))]
    for name, share, choices in [
        ("at_most", 0.25, range(5)),
        ("at_least", 0.2, range(4)),
        ("skip_uncoverable", 0.2 * (not packs), [True]),
        ("include", 0.1, [things[:1]]),
        ("exclude", 0.1, [things[1:2]]),
    ]:
        if chance(share):
            q.asked[name] = r.choice(choices)
    return q
