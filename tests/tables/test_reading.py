"""Each way of saving a table gives the clean file's values, or a message that names the cause."""

import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from support import LOANS_SPEC, loans_frame

from fairbench import FairbenchError
from fairbench.datasets import load_table
from fairbench.tables import table as limits
from fairbench.tables.cell_values import as_texts
from fairbench.tables.decoding import decode
from fairbench.tables.numbers import readings
from fairbench.tables.reading import read_table
from fairbench.tables.table import ReadOptions
from fairbench.tables.writing import write_table

FRAME = loans_frame(60)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")


def text(frame=FRAME, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def pay_as(form, **options):
    return text(FRAME.assign(pay=FRAME["pay"].map(form)), **options)


def with_cell(column, value, row=3):
    return text(FRAME.assign(**{column: FRAME[column].astype(object).mask(FRAME.index == row, value)}))


def load(workdir, content, spec=LOANS_SPEC, name="t.csv"):
    if content is not None:
        (workdir / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (workdir / "s.yaml").write_bytes(spec if isinstance(spec, bytes) else spec.encode())
    return load_table(name, "s.yaml")


def assert_clean(data):
    assert_frame_equal(data.frame[FRAME.columns], FRAME, check_dtype=False, check_exact=True)


FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": text(sep="\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "thousands commas": pay_as("{:,.2f}".format),
    "thousands points": pay_as(lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "."), sep=";"),
    "thousands spaces": pay_as(lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "\u202f"), sep=";"),
    "currency": pay_as("${:,.2f}".format),
    "blank and title rows": "Loans; 2024, final\nby sex\n\n" + CLEAN.replace("\n", "\n\n,,,,,\n", 3) + "\n\n",
    "excel's hint": "sep=;\n" + text(sep=";"),
    "spaces": CLEAN.replace(",", " , "),
    "spaces around quotes": text(quoting=csv.QUOTE_ALL).replace(",", " , "),
    "header case": text(FRAME.rename(columns=str.upper)),
    "level case": CLEAN.replace("Female", "FEMALE", 2),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "write.csv": text(FRAME.set_axis(range(1, 61)), index=True, quoting=csv.QUOTE_NONNUMERIC),
    "write.table": text(FRAME.set_axis(range(1, 61)), index=True, index_label=False, sep="\t"),
    "yes and no": text(FRAME.assign(repaid=FRAME["repaid"].map({0: "No", 1: "Yes"}))),
    "true and false": text(FRAME.assign(repaid=FRAME["repaid"] == 1)),
    "whole numbers with points": text(FRAME.astype({"repaid": float, "edu": float})),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_give_the_clean_values(workdir, form):
    assert_clean(load(workdir, FORMS[form]))


def test_workbooks_and_parquet_give_the_clean_values(workdir):
    with pd.ExcelWriter("t.xlsx") as book:
        pd.DataFrame({"about": ["loans", "2024"], "by": ["us", "them"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    assert_clean(load(workdir, None, name="t.xlsx"))
    FRAME.astype({"sex": "category", "repaid": bool}).to_parquet("t.parquet")
    assert_clean(load(workdir, None, name="t.parquet"))


def test_a_workbook_keeps_leading_zeros_dates_and_uncalculated_formulas(workdir):
    book = openpyxl.Workbook()
    for row in (["id", "day", "sum"], [7, datetime.date(2024, 3, 1), "=1+1"]):
        book.active.append(row)
    book.active["A2"].number_format = "00000"
    book.save("t.xlsx")
    columns = read_table(workdir / "t.xlsx", ReadOptions()).columns
    assert [as_texts(column.cells())[0] for column in columns.values()] == ["00007", "2024-03-01", "=1+1"]


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Müller café señor São", "cp1252"),
        ("Łódź Gdańsk mężczyzna", "cp1250"),
        ("Мужчина женщина Москва", "cp1251"),
        ("Άνδρας γυναίκα Αθήνα", "cp1253"),
        ("男性 女性 とうきょう", "cp932"),
    ],
)
def test_code_pages_are_told_apart(tmp_path, words, encoding):
    content = "a,b\n" + "".join(f"{i},{word}\n" for i, word in enumerate(words.split() * 5))
    (tmp_path / "t.csv").write_bytes(content.encode(encoding))
    assert decode(tmp_path / "t.csv", None)[0] == content


def test_a_text_outcome_needs_positive(workdir):
    content = text(FRAME.assign(repaid=FRAME["repaid"].map({0: "overdue", 1: "closed"})))
    assert_clean(load(workdir, content, LOANS_SPEC + "positive: Closed\n"))
    with pytest.raises(FairbenchError, match="with `positive:`"):
        load(workdir, content)


def test_ambiguous_numbers_name_the_option_that_settles_them(workdir):
    content = pay_as(lambda x: f"{1000 + x:,.0f}", sep=";")
    with pytest.raises(FairbenchError, match=r"row 2, column 'pay': .* could be .*--decimal"):
        load(workdir, content)
    for sign, factor in (("point", 1), ("comma", 0.001)):
        pay = load(workdir, content, LOANS_SPEC + f"read: {{decimal: {sign}}}").frame["pay"]
        np.testing.assert_allclose(pay, (1000 + FRAME["pay"]).round() * factor)


def test_na_is_missing_among_numbers_and_a_level_among_words(workdir):
    assert load(workdir, with_cell("pay", "NA")).frame["pay"].isna().sum() == 1
    assert {"NA", "None"} <= set(load(workdir, with_cell("job", "NA")).frame["job"])
    assert load(workdir, with_cell("pay", "?"), LOANS_SPEC + "read: {missing: ['?']}").frame["pay"].isna().sum() == 1
    data = load(workdir, with_cell("repaid", "NA"))
    assert len(data.frame) == 59 and "1 row with a missing protected value or outcome" in data.notes[1]


BAD_TABLES = {
    "row 5, column 'pay': 'lots' is not a number": with_cell("pay", "lots"),
    "row 5, column 'edu': 'x' is not a number": with_cell("edu", "x"),
    "row 5, column 'repaid': 'maybe' is not a number": with_cell("repaid", "maybe"),
    "row 5, column 'pay': '-inf' is infinite": with_cell("pay", "-inf"),
    "row 5, column 'pay': '12,5' does not have the column's decimal point": with_cell("pay", "12,5"),
    "row 5, column 'pay': '5%' has another unit": with_cell("pay", "5%"),
    "'Other' of 'sex' has 1 row, too small": with_cell("sex", "Other"),
    "'age' looks like an id": text(FRAME.assign(age=range(60))),
    "'job' looks like an id": text(FRAME.assign(job=[f"J{i}" for i in range(60)])),
    "header 'pay' is there twice": text(pd.concat([FRAME, FRAME["pay"]], axis=1)),
    "both spell 'pay'": text(FRAME.assign(Pay=1)),
    "no column 'pay'. Did you mean 'pays'": text(FRAME.rename(columns={"pay": "pays"})),
    "row 62: 7 cells under a header of 6": CLEAN + "Male,30,1,café,12,50,1\n",
    "row 62: a quoted cell is not closed": CLEAN + '"Male,30\n' + CLEAN,
    "is empty": "\n \n",
    "a header and no rows": text(FRAME.head(0)),
    "is a workbook": b"PK\x03\x04",
    "reads as one column": text(sep=" "),
}


@pytest.mark.parametrize("message", BAD_TABLES)
def test_bad_tables_are_explained(workdir, message):
    with pytest.raises(FairbenchError, match=message):
        load(workdir, BAD_TABLES[message])


@pytest.mark.parametrize("name", ["t.xlsx", "t.parquet"])
def test_damaged_binary_files_are_explained(workdir, name):
    with pytest.raises(FairbenchError, match="is not a readable"):
        load(workdir, CLEAN, name=name)


def test_size_limits(workdir, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    with pytest.raises(FairbenchError, match="more than 50 rows"):
        load(workdir, CLEAN)


@pytest.mark.parametrize(
    "spec",
    [
        LOANS_SPEC.encode("utf-16"),
        LOANS_SPEC.replace("\n", "\r\n").encode("utf-8-sig"),
        ("# für Köln\n" + LOANS_SPEC).encode("cp1252"),
        LOANS_SPEC.replace("  ", "\t"),
        LOANS_SPEC.replace("Male", "“male”").replace("protected: sex", "Protected: SEX"),
        "format_version: 1\nresolvers:\n" + LOANS_SPEC + "  age:\n",
    ],
)
def test_saved_forms_of_a_spec_mean_the_same(workdir, spec):
    assert load(workdir, CLEAN, spec).spec == load(workdir, CLEAN).spec


@pytest.mark.parametrize(("word", "other"), [("No", "Yes"), ("1", "2"), ("null", "x"), ("NA", "EU"), ("007", "008")])
def test_yaml_words_mean_what_was_typed(workdir, word, other):
    content = CLEAN.replace("Female", other).replace("Male", word)
    data = load(workdir, content, LOANS_SPEC.replace("Male", word))
    assert (data.frame["sex"] == data.spec.baseline).equals(FRAME["sex"] == "Male")


def test_every_key_of_a_format_1_spec_is_read(workdir):
    spec = """
format_version: 1
protected: [sex]
baseline: {sex: Male}
outcome: repaid
positive: 0
resolvers: edu
order: [[sex, age], edu, [job, pay], repaid]
confounded: [[job, pay]]
kinds: {job: [None, café, office, board], age: continuous}
transport: {job: zero_one}
adaptation_parents: {repaid: [pay]}
read: {encoding: utf-8, delimiter: comma, decimal: point, sheet: x, header_row: 1, missing: [x], case_sensitive: true}
"""
    data = load(workdir, CLEAN, spec)
    assert data.spec.graph.parents("pay") == ("sex", "age", "edu") and data.spec.graph.confounded == (("job", "pay"),)
    assert (data.spec.resolvers, data.spec.transport) == (("edu",), {"job": "zero_one"})
    assert data.spec.adaptation_parents == {"repaid": ["pay"]}
    assert data.frame["job"].cat.categories.tolist() == ["None", "café", "office", "board"]
    assert data.y.tolist() == (1 - FRAME["repaid"]).tolist()


BAD_SPECS = {
    "unknown key 'resolver'. Did you mean 'resolvers'": LOANS_SPEC + "resolver: edu",
    "line 9: the key 'baseline' is there twice": LOANS_SPEC + "baseline: Female",
    "the key 'pay' is there twice": LOANS_SPEC + "  pay: [sex]",
    "plain data, and the tag": LOANS_SPEC + "positive: !!python/object/apply:builtins.print [x]",
    "aliases expand past the limit": "a: &a [*a]",
    "line 10: not valid YAML": LOANS_SPEC + "resolvers: [edu\n",
    "s.yaml: The resolver 'age' is not a descendant of 'sex'": LOANS_SPEC + "resolvers: [age]",
    "has a cycle": LOANS_SPEC + "  age: [pay]",
    "`outcome:` is missing": LOANS_SPEC.replace("outcome: repaid", ""),
    "exactly one of": LOANS_SPEC + "order: [sex]",
    "baseline 'Man' does not occur": LOANS_SPEC.replace("Male", "Man"),
    "lacks 'office'": LOANS_SPEC + "kinds: {job: [None, café]}",
    "Upgrade it": LOANS_SPEC + "format_version: 2",
    "must be lines of `key: value`": "just words",
}


@pytest.mark.parametrize("message", BAD_SPECS)
def test_bad_specs_are_explained(workdir, message):
    with pytest.raises(FairbenchError, match=message):
        load(workdir, CLEAN, BAD_SPECS[message])


@given(
    st.decimals(-(10**9), 10**9, places=2), st.sampled_from([(".", ","), (",", "."), (",", " "), (".", "'"), (",", "")])
)
def test_formatted_numbers_are_read_back(number, signs):
    written = f"{float(number):_.2f}".replace(".", signs[0]).replace("_", signs[1])
    assert [float(reading.number) for reading in readings(written).values()] == [float(number)]


notes = st.text(st.sampled_from("ab01 ,;\t\"'=\n\ré€_<>&"), max_size=8)


@given(
    st.lists(st.tuples(notes, notes), min_size=1, max_size=8),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([".csv", ".tsv", ".xlsx", ".parquet"]),
)
def test_any_text_survives_being_saved_read_written_and_read(tmp_path_factory, pairs, delimiter, encoding, suffix):
    folder, buffer = tmp_path_factory.mktemp("round"), io.StringIO()
    rows = [[f"0{i}", f"k{i}", f"x{first}", second + "."] for i, (first, second) in enumerate(pairs)]
    csv.writer(buffer, delimiter=delimiter).writerows([["id", "key", "first", "second"], *rows])
    (folder / "in.csv").write_bytes(buffer.getvalue().encode(encoding))
    table = read_table(folder / "in.csv", ReadOptions(), ["id", "key"])
    write_table(table, folder / f"out{suffix}")
    for read in (table, read_table(folder / f"out{suffix}", ReadOptions(), ["id", "key"])):
        assert [list(row) for row in zip(*(column.cells() for column in read.columns.values()), strict=True)] == rows
