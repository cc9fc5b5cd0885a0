"""LP, MPS and WCNF files are read as their formats say, or refused by the line at fault."""

from itertools import product

import pytest

from kernelpipe import InputError
from kernelpipe.storage.sources import source
from tests.brute import sets_of
from tests.stored import ingest, labels_of, weights_of


def optimum(found):
    """By trying every choice. None if none is allowed."""
    tables = found.instance.tables
    rows = list(zip(sets_of(tables.load()), tables.further("demands").to_pylist(), strict=True))
    gains = weights_of(found)
    values = [
        tables.constant + sum(gain * taken for gain, taken in zip(gains, x, strict=True))
        for x in product([0, 1], repeat=tables.vertices)
        if all(own["times"] <= sum(x[v] for v in row) <= own["capacity"] for row, own in rows)
    ]
    return (max if tables.problem == "maximize" else min)(values, default=None)


def lp(rows="", objective="min\n p + 2 q + 4 r", rest="Binary\n p q r\nEnd\n"):
    """The rows begin on line 4."""
    return f"{objective}\nSubject To\n{rows}\n{rest}"


PYOMO = """\\* made up *\\

max
o:
+1 p(1)
+2 p(2)
+7 ONE_VAR_CONSTANT

s.t.

c_u_one_:
+1 p(1)
+1 p(2)
<= 1

c_e_ONE_VAR_CONSTANT:
ONE_VAR_CONSTANT = 1.0

bounds
   0 <= p(1) <= 1
   0 <= p(2) <= 1
binary
  p(1)
  p(2)
end
"""
MPS = """NAME          three
ROWS
 N  cost
 G  some
COLUMNS
    m         'MARKER'                 'INTORG'
    p         cost      1              some      1
    q         cost      2              some      1
    r         cost      4              some      1
    m         'MARKER'                 'INTEND'
RHS
    b         some      2
ENDATA
"""


def mps(more, text=MPS):
    """What is added begins on line 13."""
    return text.replace("ENDATA", f"{more}\nENDATA")


def scaled(coefficient, relation):
    return " + ".join(f"{coefficient} {name}" for name in "pqr") + relation


MOST = "Maximize\n p + 2 q + 4 r"
READ = [
    ("lp", lp("c: 2 <= 1 p + 1 q + 1 r <= 3"), 3),
    ("lp", lp("c: 2 >= p + q + r >= 1", MOST), 6),
    ("lp", lp("-2 <= -p - q - r + 1 <= -1\n0 <= p <= 0"), 6),
    ("lp", lp("c: -inf <= p + q + r <= 1\nempty: 0 <= 1\np + q >= 1", MOST), 2),
    ("lp", lp("p + q >= 1\n+ 1 r >= 1"), 5),
    ("lp", lp("a : p + q => 1 2nd-row: r\n==\n1 none: >= -1"), 5),
    ("lp", lp("p + p + 2q + 0.1 r + 0.2 r - 0.3 r >= 4"), 3),
    ("lp", lp("p + q >= 3"), None),
    *(("lp", lp(scaled(big, " >= 1")), 1) for big in ("1e9", "1e12", "1e18", "1000000000.5")),
    ("lp", lp(scaled("1e15", " >= 1000000000000001")), 3),
    ("lp", lp(scaled("1e10", " <= 19999999999"), MOST), 4),
    ("lp", lp(scaled("1e23", " >= 3e23")), 7),
    ("lp", lp(scaled("100000000.1", " = 300000000.3")), 7),
    ("lp", lp(scaled("0.1", " <= 0.3"), MOST), 7),
    ("lp", lp(scaled("1e-12", " >= 2e-12")), 3),
    ("lp", lp("p + q >= 1", "min\n 1e17 p + 3 q"), 3),
    ("lp", lp(rest="Bounds\n 0 <= r <= 1\n r = 1\n q free\n 1 <= p\nBin\n p q r\nsemi\nEnd"), 5),
    ("lp", lp("free + bin + x[1,-2] >= 3", "min max", "Bin\n max bin free x[1,-2]\nEnd"), 0),
    ("lp", PYOMO, 9),
    ("mps", MPS, 3),
    ("mps", MPS.lower().replace("rows", "ROWS").replace(" n ", " N "), 3),
    ("mps", MPS.replace(" p  ", " p 1").replace(" b   ", " b 1 ").replace("some", "a  b"), 3),
    ("mps", MPS.replace("    b    ", " "), 3),
    ("mps", MPS.replace("    p ", "    #p").replace("1\n", "1 $ a remark\n"), 3),
    ("mps", MPS.replace(" G ", " N  other\n G ").replace("    q ", " p other 9\n q "), 3),
    ("mps", mps("    b cost -10"), 13),
    *(
        ("mps", MPS.replace(before, f"OBJSENSE{sense}\n{before}"), 7)
        for before in ("NAME", "ROWS", "RHS", "ENDATA")
        for sense in (" MAX", "\n    MAXIMIZE", "\n* why\nmax")
    ),
    ("mps", "*SENSE:Maximize\n" + MPS, 7),
    ("mps", "*SENSE:Maximize\nOBJSENSE MIN\n" + MPS, 3),
    ("mps", mps("RANGES\n s some -1", MPS.replace(" G ", " L ")), 1),
    ("mps", mps("RANGES\n s some -1", MPS.replace(" G ", " E ")), 1),
    ("mps", mps("RANGES\n s some 1\nOBJSENSE MAX", MPS.replace(" G ", " E ")), 7),
    ("mps", mps("RANGES\n s some 0\nOBJSENSE MAX"), 6),
    ("mps", mps("BOUNDS\n BV u p\n UP u p 1\n FX u q 0\n BV u r 1.0"), 5),
    ("mps", mps("BOUNDS\n LI r 1\n UI r 1\n BV q"), 5),
    ("mps", MPS.replace("RHS", " one cost 5 fix 1\nRHS\n b fix 1").replace(" G", " E fix\n G"), 8),
    ("wcnf", 'c{\nc "nvars": 2\nc}\nc-----\nh 1 2 0\n2 -1 0\n0 1 0\n3 -2 0', 2),
    ("wcnf", "c p wcnf 1 1 1\np wcnf 2 3 1e3\n1000 1 2 0\n7 -1 0\n5 -2 0\n", 5),
    ("wcnf", "p wcnf 1 2\n100 1 0\n7 -1 0\n", 7),
    ("wcnf", f"p wcnf 1 2 {2**64 - 1}\n{2**64 - 1} 1 0\n7 -1 0\n", 7),
    ("wcnf", f"h 1 2 0\n{10**17} -1 0\n3 -2 0\n", 3),
    ("wcnf", f"h 2 0\n{10**15} 1 0\n3 -2 0\n", 3),
]


@pytest.mark.parametrize(("form", "text", "best"), READ, ids=range(len(READ)))
def test_a_model_is_read_as_its_format_says(tmp_path, form, text, best):
    found = ingest(tmp_path, "download", text)
    assert (found.format, optimum(found)) == (form, best)


REFUSED = [
    *(
        ("lp", lp(f"p >= 0\nc: {row}\nq >= 0"), 5, "the row that begins 'c:'")
        for row in ("p >= 1 + 1", "p >= q", "p >= 2 q", "1 <= p >= 0", "p >= 1;", "p <> 1")
    ),
    ("lp", lp("p + q >= 1\n<= 2"), 5, "the row that begins '<='"),
    ("lp", lp("p + q + >= 1"), 4, "after the sign"),
    ("lp", lp("p + 2 3 q >= 1"), 4, "+ or - before '3'"),
    ("lp", lp("c: r = 1 -> 1 p + 1 q <= 0"), 4, "indicator"),
    ("lp", lp("c: r = 0 <-> p >= 1"), 4, "indicator"),
    ("lp", lp("p" + "*p" * 30_000 + " >= 1"), 4, "not linear"),
    ("lp", lp("inf p >= 1"), 4, "not finite"),
    ("lp", lp("p >= 1", "min\n p + 1e30"), 2, "not finite"),
    ("lp", lp("1e17 p + p - 1e17 p >= 1"), 4, "cancel"),
    ("lp", lp("p >= 1", "min\n 1e17 + 3 q - 1e17 p"), 2, "cancel"),
    ("lp", lp(scaled("1e17", " >= 100000000000000001")), 4, "too many digits"),
    ("lp", lp("p >= 1\nSubject To\nq >= 1"), 5, "'Subject To'"),
    *(
        ("lp", lp(rest=f"Binary\n p q r\n{heading}\n r\nEnd"), 8, "not read")
        for heading in ("Semicontinuous", "Semi-Continuous", "SOS", "Lazy Constraints")
    ),
    ("lp", lp(rest="Bounds\n 2 p <= 1\nBinary\n p q r\nEnd"), 6, "expected a bound"),
    ("lp", lp(rest="Bounds\n p <= q\nBinary\n p q r\nEnd"), 6, "expected a bound"),
    ("lp", lp(rest="Binary\n p q General r\nEnd"), 6, "'General' must begin a line"),
    ("lp", lp(rest="Binary\n p q r 1\nEnd"), 6, "'1' is out of place"),
    ("lp", lp() + "\\ a remark\n p >= 1", 9, "'p' is out of place"),
    ("lp", lp() + "+", 8, "'+' is out of place"),
    ("lp", PYOMO.replace("= 1.0", "= 0.5"), 7, "'ONE_VAR_CONSTANT' is continuous"),
    ("lp", "\\ nothing\n", 1, "no model"),
    ("mps", MPS.replace("2              some", "2              same"), 8, "'same' is not declared"),
    (
        "mps",
        MPS.replace("2              some      1", "2              some"),
        8,
        "with a number each",
    ),
    ("mps", MPS.replace("    r  ", "    q  "), 9, "a second entry for the row 'cost'"),
    ("mps", MPS.replace("RHS\n", "RHS\n b some 1\n"), 13, "a second value"),
    ("mps", MPS.replace("    r  ", "    p  "), 9, "'p' must stand together"),
    ("mps", MPS.replace("RHS", " r cost 1\nRHS"), 11, "'r' must stand together"),
    ("mps", MPS.replace(" G ", " L  some\n G "), 5, "declared twice"),
    ("mps", MPS.replace(" G ", " D "), 4, "type of a row"),
    ("mps", MPS.replace("cost\n", "cost 2 1 0 0\n"), 3, "a type and a name"),
    ("mps", MPS.replace("INTORG", "SOSORG"), 6, "SOSORG"),
    ("mps", MPS.replace("INTEND", "INTORG"), 10, "in turn"),
    ("mps", MPS.replace("cost      4  ", "cost      nan"), 9, "expected a number"),
    ("mps", MPS.replace("cost      4  ", "cost      inf"), 9, "not finite"),
    ("mps", mps("    c cost 1"), 13, "'c' is a second vector"),
    ("mps", mps("    b same 1"), 13, "'same' is not declared"),
    ("mps", mps("    b cost 1e30"), 3, "finite"),
    ("mps", mps("RANGES\n s some 1\n t some 0"), 15, "'t' is a second vector"),
    ("mps", mps("BOUNDS\n BV u p\n BV v q"), 15, "'v' is a second vector"),
    ("mps", mps("BOUNDS\n BV u z"), 14, "the column 'z' is not declared"),
    ("mps", mps("BOUNDS\n SC u p 1"), 14, "'SC'"),
    ("mps", mps("BOUNDS\n UP u p 1\n UP u p 0"), 14, "two different bounds"),
    ("mps", mps("BOUNDS\n UP u p -1"), 7, "an upper bound under 0"),
    ("opb", "min: +1 x1 x2;\n+1 x1 >= 1;\n", 1, "a product with 'x2'"),
    ("opb", "min: +1 x1;\n+1 x1 +1 x2 > 1;\n", 2, "found '>'"),
    ("opb", "min: +1 x1;\n+1 x1 != 1;\n", 2, "found '!='"),
    ("opb", "+1 x1 >= 1;\nx1 +1 x2 >= 1;\n", 2, "found 'x1'"),
    ("opb", "+1 x1 >= 1\n+1 x2 >= 1;\n", 2, "found '+1'"),
    ("opb", "+1 x1 >= 1;\n+1 x2 >= 1\n", 2, "cut short"),
    ("opb", "+1 x1 >= 1;\nmin: +1 x1;\n", 2, "found"),
    ("opb", "* #variable= 2 #constraint= 2\n+1 x1 >= 1;\n", 2, "expected 2 rows, found 1"),
    ("opb", "soft: 3;\n[2] +1 x1 >= 1;\n", 1, "soft rows"),
    ("opb", "+9007199254740993 x1 >= 1;\n", 1, "too many digits"),
    ("mps", mps("OBJSENSE MAX\nOBJSENSE MIN"), 14, "a second sense"),
    ("mps", mps("OBJSENSE\n    MOST"), 14, "MAX or MIN"),
    *(("mps", mps(name), 13, "not read") for name in ("SOS", "INDICATORS", "OBJNAME cost")),
    ("mps", MPS + "* a remark\nQUADOBJ\n p q 1\nENDATA\n", 15, "not read"),
    ("mps", MPS + " b some 3\n", 14, "after ENDATA"),
    ("wcnf", "p wcnf 2 1 9\n9 1 2 0\n1 -1 0\n", 3, "expected 1 clauses, found 2"),
    ("wcnf", "p wcnf 2 2 9\n9 1 2 0\n", 2, "expected 2 clauses, found 1"),
    ("wcnf", "p wcnf 2 1 9\n9 1 3 0\n", 2, "out of range"),
    ("wcnf", "p wcnf 2 1 top\n9 1 2 0\n", 1, "'top'"),
    ("wcnf", "9 1 0\np wcnf 2 1 9\n", 2, "'p'"),
    ("wcnf", f"p wcnf 1 1 {10**17 + 1}\n{10**17} -1 0\n", 2, "told from top"),
    ("wcnf", "h 1 2\n3 0\n", 1, "must end in 0"),
    ("wcnf", "h 1 0 2 0\n", 1, "one clause"),
    ("wcnf", f"3 -2 0\n{2**51} 1 0\n{2**51} 3 0\n", 3, "cancel"),
]


@pytest.mark.parametrize(("form", "text", "line", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_what_is_not_understood_is_refused_by_its_line(tmp_path, form, text, line, cause):
    with pytest.raises(InputError) as caught:
        ingest(tmp_path, "model", text, format=form)
    assert (caught.value.line, cause in caught.value.cause) == (line, True), caught.value


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("form", "mark", "text"),
    [
        ("lp", "\\", lp("p + q + r >= 2")),
        ("mps", "*", mps("OBJSENSE\n MIN")),
        ("wcnf", "c", "1 -1 0\n" * 3 + "0 1 0\n" * 5000 + "h 1 0\n"),
    ],
    ids=["lp", "mps", "wcnf"],
)
def test_a_long_header_hides_no_format(tmp_path, form, mark, text, ending):
    text = f"{mark} one line of a long licence \n\n" * 3000 + text
    found = ingest(tmp_path, "download", text.replace("\n", ending))
    assert (found.format, optimum(found)) == (form, 3)


def test_names_of_fixed_mps_keep_their_blanks(tmp_path):
    assert labels_of(ingest(tmp_path, "m.mps", MPS.replace(" p  ", " p 1"))) == ["p 1", "q", "r"]


def test_wcnf_is_the_same_in_any_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", 16)
    monkeypatch.setattr(source, "_SMALL", 0)
    text = "c a remark\n" * 5 + "p wcnf 2 4 9\n9 1 2 0\nc{\n9 -1 -2 0\n5 1 0\n4 2 0\n"
    assert optimum(ingest(tmp_path, "f.wcnf", text)) == 4
