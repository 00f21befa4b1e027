"""A table gives the clean file's numbers however it was saved, or an error that says why not."""

import bz2
import gzip
import lzma
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from rrbf._files import decoding
from rrbf._files.reader import read_points, read_table

BODY = "0.5,-1,1250.25\n2,3.5,-0.004\n4,5,6\n"
CLEAN = "x,y,höhe\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",", " ")
NUMBERS = [[0.5, -1, 1250.25], [2, 3.5, -0.004], [4, 5, 6]]


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def framed(text, before=("",) * 4, after=("",) * 4):
    return "".join(map("{}{}{}\n".format, before, text.splitlines(), after))


FORMS = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    "cp1252": CLEAN.encode("cp1252"),
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, lzma, bz2)},
    **{f"end {end!r}": CLEAN.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", "\n,,\n \n"]},
    **{f"gap {gap!r}": CLEAN.replace(",", gap) for gap in [*";\t| ", ", ", " , ", "    ", " \t"]},
    **{f"commas {gap!r}": EUROPEAN.replace(";", gap) for gap in ";\t "},
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "aligned": framed(SPACED, ["   ", " ", "\t", "  "], ["  "] * 4),
    "title": "Survey of 2024\nPoints,3\n\n" + CLEAN,
    "padded title": "Survey;;\n;;\n" + EUROPEAN,
    "title as wide as the table": "My own survey\n" + SPACED,
    "comments": '# a "note\n' + CLEAN.replace("4,5", "# 7,8,9\n4,5") + "#end",
    "savetxt": "# by hand\n# " + SPACED,
    "savetxt with commas": "# x y höhe\n" + BODY,
    "sep line": "sep=;\n" + EUROPEAN,
    "units": "x,y,höhe\nm,km,m/s\n" + BODY,
    "bracketed units": "x,y,höhe\n[m],[m],[furlongs]\n" + BODY,
    "underlined": SPACED.replace("höhe", "höhe\n--- --- ---"),
    "trailing delimiters": framed(CLEAN, after=[","] * 4),
    "some trailing delimiters": framed(CLEAN, after=["", ",", ",,", ""]),
    "empty first column": framed(CLEAN, [","] * 4),
    "pandas index": framed(CLEAN, [",", "0,", "1,", "2,"]),
    "R csv": framed(CLEAN, ['"",', '"1",', '"2",', '"3",']),
    "R table": framed(SPACED, ["", '"1" ', '"2" ', '"3" ']),
    "id": framed(CLEAN, ["ID,", "7,", "9,", "8,"]),
    "labels": framed(CLEAN.replace(",", "\t"), ["site\t", "Well 1\t", "Well 2\t", "Well 3\t"]),
    "hash labels": framed(CLEAN, ["site,", "#1,", "#2,", "#3,"]),
    "row commented out": CLEAN + "#7,8,oops",
    "labelled row commented out": framed(CLEAN, ["site,", "A,", "B,", "C,"]) + "#Total,7,8,9",
    "dates": framed(CLEAN, ["day,", "2024-01-02 10:00,", "2 Jan 2024,", "1.2.2024,"]),
    "notes": framed(CLEAN, after=[",note", ',"a, b\nc"', ",", ',5" pipe']),
    "empty remarks": framed(CLEAN, after=[",Bemerkung", ",", ",", ","]),
    "COMSOL": "% Nodes:   3\n% Length unit:   m\n% " + CLEAN.replace(",", "     "),
    "Fortran": CLEAN.replace("1250.25", "1.25025D+03"),
    "unicode minus": CLEAN.replace("-", "−"),
    "thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    **{f"thousands {s!r}": EUROPEAN.replace("1250", f"1{s}250") for s in ". \xa0'"},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(save, form):
    table = read_table(save(FORMS[form]))
    assert list(table.columns) == ["x", "y", "höhe"]
    assert_array_equal(table.to_numpy(), np.array(NUMBERS), strict=True)


@pytest.mark.parametrize("title", ["", "Survey of the year 2024\n", "# a comment\n"])
@pytest.mark.parametrize("text", [CLEAN, EUROPEAN, SPACED, EUROPEAN.replace(";", " ")])
def test_no_header_loses_no_row(save, title, text):
    table = read_table(save(title + text.partition("\n")[2]))
    assert list(table.columns) == ["x", "y", "z"]
    assert_array_equal(table, NUMBERS)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}])
def test_floats_round_trip(save, dimension, options):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(1500, dimension + 1)) * 10.0 ** rng.integers(-300, 300, (1500, 1))
    points, values = read_points(save(pd.DataFrame(data).to_csv(**options)))
    assert_array_equal(points, data[:, :-1], strict=True)
    assert_array_equal(values, data[:, -1], strict=True)


@pytest.mark.parametrize(
    ("options", "point", "value"),
    [
        ({"coordinates": [" B", "a"], "value": "C"}, [2, 1], 3),
        ({"coordinates": np.array([1, 2]), "value": -2}, [1, 2], 3),
        ({"coordinates": "a"}, [1], 4),
        ({"value": "a"}, [2, 3, 4], 1),
    ],
)
def test_columns_are_chosen_by_name_or_position(save, options, point, value):
    points, values = read_points(save("site,a, b ,c,d\nA,1,2,3,4\n"), **options)
    assert (points.tolist(), values.tolist()) == ([point], [value])


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("x\n1.5\n2\n", {}, {"x": [1.5, 2]}),
        ("1.5\n2\n", {}, {"x": [1.5, 2]}),
        ("t\n1,5\n2,5\n", {"decimal": ","}, {"t": [1.5, 2.5]}),
        ("t\n1,5\n2\n3,5\n", {"decimal": ","}, {"t": [1.5, 2, 3.5]}),
        ("1,5\n2,5\n", {"delimiter": ","}, {"x": [1, 2], "y": [5, 5]}),
        ("a;b\n1,234;5\n", {"decimal": ","}, {"a": [1.234], "b": [5]}),
        ("a;b\n1,234;5\n", {"decimal": "."}, {"a": [1234], "b": [5]}),
        ("a;b\n1.234;0,5\n", {"decimal": ","}, {"a": [1234], "b": [0.5]}),
        ("a\tb\n1.234\t5\n", {}, {"a": [1.234], "b": [5]}),
        ("My data\nt u\n1 2\n", {}, {"t": [1], "u": [2]}),
        ("# t u\n# s m\n1 2\n", {}, {"t": [1], "u": [2]}),
        ("t (s)  u [m]\n1 2\n", {}, {"t (s)": [1], "u [m]": [2]}),
        ("#t,2020\n1,2\n", {}, {"t": [1], "2020": [2]}),
        ("a:b\n1:2\n", {"delimiter": ":"}, {"a": [1], "b": [2]}),
        ("x,T,t\n1,2,3\n", {"columns": "t"}, {"t": [3]}),
        ("x,y,z\n1,oops,3\n4,5,6\n", {"columns": ["X", 2]}, {"x": [1, 4], "z": [3, 6]}),
        ("=a,$b$\n1,2\n", {}, {"=a": [1], "$b$": [2]}),
        ("x,глубина\n1,2\n".encode("cp1251"), {"encoding": "cp1251"}, {"x": [1], "глубина": [2]}),
    ],
)
def test_table_and_its_options(save, content, options, expected):
    assert read_table(save(content), **options).to_dict("list") == expected


@pytest.mark.parametrize("cell", ["", "1.O", "oops", "NaN", "inf", "#N/A", "1e999", "1_0", "3 m"])
@pytest.mark.parametrize("header", ["", "x,y,z\n"])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 2), (1, 0), (2, 2)])
def test_a_bad_cell_is_named_with_its_line(save, cell, header, row, column):
    rows = [line.split(",") for line in BODY.splitlines()]
    rows[row][column] = cell
    line = 2 + bool(header) + row
    with pytest.raises(ValueError, match=rf"table.csv: line {line}\b.*{cell or 'empty'}"):
        read_points(save("\n" + header + "\n".join(map(",".join, rows))))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;v\n5;1,234\n", "line 2.*'1,234'.*decimal="),
        ("x;v\n5;1.234\n", "line 2.*'1.234'.*decimal="),
        ("x;v\n0,5;7\n1,5;1.234\n", "line 3.*'1.234'.*decimal="),
        ('x,v\n0.5,7\n1.5,"1,234"\n', "line 3.*'1,234'.*decimal="),
        ("x,v\n1,5,2,5\n3,5,4,5\n", "line 2.*4 cells, not 2"),
        ("x\n1,5\n2,5\n", "line 2.*one number or two"),
        (CLEAN + "7,8\n", "line 5.*2 cells, not 3"),
        (CLEAN + "7,8,9,10\n", "line 5.*4 cells, not 3"),
        (SPACED + "7 8\n", "line 5.*2 cells, not 3"),
        ("7,8\n" + BODY, "line 1.*2 cells, not 3"),
        ("7;8;9\n" + BODY, "line 1.*1 cells, not 3"),
        ("NA,NA,NA\n" + BODY, "line 1.*'NA'"),
        ("x,y,z\nNA,NA,NA\n" + BODY, "line 2.*'NA'"),
        ("x,y,z\none,two,three\n" + BODY, "line 1 and line 2.*header"),
        ("0,1,2\n0.5,0.25,0.75\n", "line 1.*may be a header"),
        ("site,x,v\nA,1,2\nB,3,4\nTotal,4,6\n", "line 4.*total"),
        (CLEAN + CLEAN, "line 5.*'x'"),
        ("x,y,z\n1,2,\n3,4,\n", "'z' is empty"),
        ("x,y,z\n1,2,5%\n3,4,6%\n", "line 2.*'5%'"),
        ('x,v,note\n1,2,"a\nb"\n3,,c\n', "line 4.*empty"),
        ('x,v,note\n1,2,"\n3,4,"\n5,6,c\n', "line 2.*quote"),
        ("a,b,c,d,e\n1,2,3,4,5\n", r"0: 'a'.*4: 'e'.*coordinates="),
        ("x\n1\n2\n", "1 to 3 coordinates"),
        ("", "no rows"),
        ("x,y,z\n", "no rows"),
        (b"PK\x03\x04\x14\0", "workbook.*CSV"),
        (b"\x93NUMPY\x01\0v\0{'descr'" + bytes(40), "not plain text"),
        *[pytest.param(FORMS[name][:-9], "cut short", id=name) for name in ("gzip", "lzma", "bz2")],
    ],
)
def test_doubtful_files_are_refused(save, content, message):
    with pytest.raises(ValueError, match=message):
        read_points(save(content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "depth"}, "value: 'depth' matches no columns.*'höhe'"),
        ({"coordinates": [0, 3]}, "coordinates: 3 matches no columns"),
        ({"coordinates": ["x", "y"], "value": "x"}, "one other column"),
        ({"decimal": ";"}, "decimal must be"),
        ({"missing": "drop"}, "missing must be 'raise' or 'skip'"),
        ({"delimiter": "tab"}, "delimiter must be"),
        ({"encoding": "klingon"}, "encoding='klingon' is unknown"),
        ({"encoding": "ascii"}, "line 1 is not ascii"),
    ],
)
def test_wrong_options_are_refused(save, options, message):
    with pytest.raises(ValueError, match=message):
        read_points(save(CLEAN), **options)


def test_only_local_files_are_read(tmp_path):
    with pytest.raises(ValueError, match="folder"):
        read_points(tmp_path)
    with pytest.raises(ValueError, match="local files"):
        read_points((tmp_path / "table.csv").as_uri())
    with pytest.raises(FileNotFoundError):
        read_points(tmp_path / "absent.csv")


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINES", "MAX_CELLS"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, bz2.compress])
def test_limits_hold_after_decompression(save, monkeypatch, limit, pack):
    monkeypatch.setattr(decoding, limit, 2000)
    with pytest.raises(ValueError, match="limit of 2,000"):
        read_points(save(pack(b"1,2,3\n" * 3000)))


@pytest.mark.parametrize("gap", ["", "NA", "NaN", "#N/A", "#NV", "#¡VALOR!", "-", ".", "inf"])
def test_rows_with_a_gap_are_left_out_on_request_and_counted(save, gap):
    path = save(f"x;y;z;note\n{gap};1;2;a\n1,234;4;5;\n0,5;{gap};{gap};b\n6;7;8;NA\n")
    with pytest.raises(ValueError, match=r'line 2, column \'x\'.*missing="skip"'):
        read_points(path)
    with pytest.warns(UserWarning, match="left out 2 of 4 rows for a gap, at lines 2, 4$") as said:
        points, values = read_points(path, missing="skip")
    assert (points.tolist(), values.tolist()) == ([[1.234, 4], [6, 7]], [5, 8])
    assert [w.filename for w in said if w.category is UserWarning] == [__file__]
    with pytest.warns(UserWarning, match="1 of 4 rows for a gap, at line 4$"):
        assert read_table(path, "z", missing="skip")["z"].to_dict() == {0: 2, 1: 5, 2: 8}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1,NA,3\n4,5,6.O\n", "line 6.*'6.O'.*correct it"),
        (SPACED + "7 8\n", "line 5.*2 cells, not 3"),
        ("x,y,z\n1,2,\n3,,NA\n", "every row has a gap, most often in 'z'"),
    ],
)
def test_skipping_hides_no_other_fault(save, content, message):
    with pytest.raises(ValueError, match=message):
        read_points(save(content), missing="skip")


@pytest.mark.parametrize(
    "title",
    [
        "Samples 3\n3\nEast\nNorth\nPrimary value\n",  # as GSLIB has it
        'TITLE="a, b" VARIABLES="X mm", "Y mm", "U m/s", ZONE I=3, J=1, F=POINT\n',  # as Tecplot
        'TITLE = "run"\nVARIABLES = "X", "Y", "U"\nZONE I=3, J=1, F=POINT\n',
    ],
)
@pytest.mark.parametrize("delimiter", [" ", ", "])
def test_all_above_the_last_run_of_like_rows_is_a_title(save, title, delimiter):
    assert_array_equal(read_table(save(title + BODY.replace(",", delimiter))), NUMBERS)


def test_a_title_that_may_name_the_columns_gives_no_third_coordinate(save):
    path = save('VARIABLES = "X", "Y", "U", "V"\n0.5 1 2 3\n0.25 5 6 7\n')
    with pytest.raises(ValueError, match="third may or may not be a coordinate"):
        read_points(path)
    assert read_points(path, coordinates=[0, 1], value=2)[1].tolist() == [2, 6]


def test_a_comment_names_columns_that_have_units(save):
    path = save("% Length unit: m\n% X       Y       u (1)\n0.5   1   2\n")
    assert list(read_table(path)) == ["X", "Y", "u (1)"]


def test_a_workbooks_first_sheet_is_read_as_a_table(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Survey"], [], ["site", "x", "y", "höhe"], *(["A\n1", *row] for row in NUMBERS)]
    for row in rows:
        book.active.append(row)
    book.create_sheet().append([7, 8, 9])
    book.save(tmp_path / "table.xlsx")
    table = read_table(tmp_path / "table.xlsx")
    assert list(table) == ["x", "y", "höhe"]
    assert_array_equal(table, NUMBERS)
    book.active["D5"] = "#DIV/0!"
    book.save(tmp_path / "table.xlsx")
    with pytest.raises(ValueError, match="line 5, column 'höhe'"):
        read_points(tmp_path / "table.xlsx")


@pytest.mark.parametrize("code", ["-9999", "-999.25", "1e30"])
def test_a_code_for_a_missing_value_is_a_gap(save, code):
    path = save(f"x,v\n1,2.5\n2,{code}\n3,4\n")
    with pytest.raises(ValueError, match=f"line 3, column 'v': {code} is a code"):
        read_points(path)
    with pytest.warns(UserWarning, match="1 of 3 rows for a gap, at line 3"):
        assert read_points(path, missing="skip")[1].tolist() == [2.5, 4]


@pytest.mark.parametrize("values", [[-1003, -999, -980], [1, 2, 1e5], [8192, 16384, 32768]])
def test_a_value_that_resembles_a_code_is_kept(save, values):
    rows = "".join(f"{k}.5,{value}\n" for k, value in enumerate(values))
    assert read_points(save("x,v\n" + rows))[1].tolist() == values


@pytest.mark.parametrize(("label", "how"), [("合計,", "sum"), ("Mittel,", "mean"), ("", "sum")])
def test_a_row_of_totals_is_known_by_its_numbers(save, label, how):
    numbers = np.random.default_rng(0).uniform(1, 9, (30, 3))
    rows = [("P," * bool(label)) + ",".join(f"{x:.2f}" for x in row) for row in numbers]
    total = label + ",".join(f"{x:.2f}" for x in getattr(numbers, how)(axis=0))
    text = "\n".join(["site," * bool(label) + "x,y,v", *rows])
    assert len(read_points(save(text))[1]) == 30
    with pytest.raises(ValueError, match="line 32 holds the totals"):
        read_points(save(f"{text}\n{total}"))
