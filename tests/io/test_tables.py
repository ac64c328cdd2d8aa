"""Tables as people save them: each gives the clean file's result, or names the cause."""

import datetime
import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest

import aquifit

CLEAN = """name,x,y,layer,date,value
Brücke,1500.5,20,1,2020-03-31,12.5
NA,7,30.25,2,2020-04-05,-1
007,8,40,2,2020-04-13,1234.75
"""
EXPECTED = [
    ["Brücke", 1500.5, 20, 1, pd.Timestamp(2020, 3, 31), 12.5],
    ["NA", 7, 30.25, 2, pd.Timestamp(2020, 4, 5), -1],
    ["007", 8, 40, 2, pd.Timestamp(2020, 4, 13), 1234.75],
]
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
WELLS = "name,x,y,screen_top,screen_bottom,sigma\nW1,1,2,5,-5,0.1\n102,3,4,0,-9,0.2\nw9,0,0,1,0,1\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "t.csv"
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if "\n" in settings.get("locations", ""):
            (tmp_path / "wells.csv").write_text(settings["locations"])
            settings["locations"] = tmp_path / "wells.csv"
        return aquifit.read_observations(path, **settings)

    return read


def rows_of(table, columns=HEADER):
    return table[columns.split(",")].to_numpy().tolist()


SHEET = [HEADER.split(","), *([*row[:4], row[4].to_pydatetime(), row[5]] for row in EXPECTED)]
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": "Heads by date and name\n" + CLEAN.replace(",", "   "),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "accents apart": CLEAN.replace("ü", "u\u0308"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1500", "1.500").replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1500", "1\u00a0500"),
    "thousands commas": CLEAN.replace("1500.5", '"1,500.5"'),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "minus sign and exponents": CLEAN.replace("-1\n", "\u22121D0\n").replace("12.5", "1.25E+01"),
    "headings": " Name ,X,Y (m), LAYER,Date/Time,Value [m]\n" + BODY,
    "titles": "sep=,\nWater levels\nDate,2021-01-01\n\n" + CLEAN,
    "units": f"{HEADER}\n,m,m,-,yyyy-mm-dd,(m NAP)\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "comments": CLEAN.replace("\nNA", "\n# checked, twice\n#old,1,1,1,2020-01-01,5\nNA"),
    "header as a comment": "# " + CLEAN,
    "header repeated": CLEAN.replace("\nNA", f"\n{HEADER}\nNA"),
    "extra columns": f",{HEADER},note,\n"
    + BODY.replace("\n", ',"a, b\nc",seen\n,').join([",", ""]),
    "xlsx": {"levels": SHEET},
    "xlsx with titles": {"notes": [["by name"]], "levels": [["Levels"], [], *SHEET]},
    "xlsx set in": {"levels": [[None, *row] for row in SHEET]},
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result(read, form):
    assert rows_of(read(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message", "settings"),
    [
        (CLEAN.replace("Brücke", "Шлюз").encode("cp1251"), "line 2.*encoding", None),
        (CLEAN.encode() + b"caf\xe9", "line 5.*encoding", None),
        ("name;value\na;1,234\n", "line 2.*setting decimal", {"decimal": ","}),
        ("name;x;value\na;2,5;1.234\n", "line 2.*setting decimal", None),
        ("name,value\na,1,5\n", "line 2.*3 values, but the header 2", None),
        ("name,value,\na,1,5\n", "line 2.*3 values, but the header 2", None),
        ("name x value\na 1.234\n", "line 2.*write NA", None),
        ("name,value\na,dry\nb,1.234\n", "line 2.*'dry'.*no_data", {"no_data": "Dry"}),
        ("name,value\na,1_000\n", "not '1_000'", None),
        ("name,value\na,inf\n", "not 'inf'", None),
        ('name,value\n"a,1\nb,2\n', "line 2: a quotation mark", None),
        ("well,head\na,1.234\n", "rename", {"rename": {"Well": "name", "head": "value"}}),
        ("name,valeu\na,1\n", "Did you mean 'value'", None),
        ("name,value,Value\na,1,2\n", "two columns", None),
        ("name,value\na,1\nb,2\nTotal,3\n", "line 4.*sums up", None),
        ("name,value\n", "no rows", None),
        ("name,value\na,\n", "no row has a value", None),
        ("", "no header", None),
        (b"PK\x03\x04 broken", "xlsx", None),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx", None),
        ({s: [["name", "value"], ["a", 1.234]] for s in "AB"}, "setting sheet", {"sheet": "b"}),
    ],
)
def test_what_is_open_is_named_with_its_setting(read, content, message, settings):
    with pytest.raises(aquifit.InputError, match=message):
        read(content)
    if settings:
        assert read(content, **settings)["value"].tolist() == [1.234]


def test_a_group_is_one_in_any_letter_case(read):
    assert set(read("name,value,group\na,1,NORTH\nb,1,North\nc,1,North")["group"]) == {"North"}


def test_a_code_page_can_be_named(read):
    assert read("name,value\nШлюз,1".encode("cp1251"), encoding="cp1251")["name"][0] == "Шлюз"


def test_a_workbook_s_own_numbers_and_dates_follow_no_setting(read):
    rows = [
        ["name", "date", "value"],
        [101, datetime.date(2020, 4, 3), 1.234],
        ["b", "4/5/20", "2,5"],
    ]
    table = read({"s": rows}, decimal=",", date_format="%d/%m/%y")
    assert rows_of(table, "name,date,value") == [
        ["101", pd.Timestamp(2020, 4, 3), 1.234],
        ["b", pd.Timestamp(2020, 5, 4), 2.5],
    ]


def dates(read, *cells, **settings):
    text = "name;date;value\n" + "".join(f"a;{cell};1\n" for cell in cells)
    return read(text, **settings)["date"].tolist()


@pytest.mark.parametrize(
    "day",
    [
        "2020-03-31",
        "2020/3/31",
        "20200331",
        "31.03.2020",
        "31. 3. 2020",
        "31.03.20",
        "31/03/2020",
        "3/31/2020",
        "3/31/20",
        "31-03-2020",
        "31 Mar 2020",
        "31-MAR-20",
        "31mar2020",
        "March 31, 2020",
        "Tuesday, 31st March 2020",
    ],
)
def test_spellings_of_a_day(read, day):
    assert dates(read, day, f"{day} 14:30", f"{day} 2:30:15 PM", f"{day} 24:00") == [
        pd.Timestamp(each)
        for each in ("2020-03-31", "2020-03-31 14:30", "2020-03-31 14:30:15", "2020-04-01")
    ]


@pytest.mark.parametrize(
    ("cell", "settings"),
    [
        ("2020-04-03T12:00:00.000Z", {}),
        ("2020-04-03 13:30+01:30", {}),
        ("20200403T1200", {}),
        ("03/04/2020 12:00 pm", {"day_first": True}),
        ("04/03/2020 12:00", {"day_first": False}),
        ("04.03.2020 12:00", {"day_first": False}),
        ("43924,5", {"date_format": "excel"}),
        ("20-094 12h", {"date_format": "%y-%j %Hh"}),
    ],
)
def test_times_zones_and_settings(read, cell, settings):
    assert dates(read, cell, **settings) == [pd.Timestamp("2020-04-03 12:00")]


def test_one_date_settles_the_order_of_all(read):
    assert dates(read, "03/04/2020", "13/04/2020")[0] == pd.Timestamp(2020, 4, 3)
    assert dates(read, "03/04/2020", "04/13/2020")[0] == pd.Timestamp(2020, 3, 4)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2020", "03/04/2020"], "line 3.*03/04/2020.*day_first"),
        (["13/04/2020", "04/13/2020"], "day_first"),
        (["20/03/31"], "day_first"),
        (["13/04/2020", "14/04/2020", "04/15/2020"], "line 4.*like the others"),
        (["2021-02-29"], "cannot be read"),
        (["2020-03-31 25:00"], "cannot be read"),
        (["2020-03-31 12:00 IST"], "cannot be read"),
        (["43921"], '"excel"'),
    ],
)
def test_dates_are_not_guessed(read, cells, message):
    with pytest.raises(aquifit.InputError, match=message):
        dates(read, *cells)


@pytest.mark.parametrize(
    "content",
    [
        "name,date,time,value\na,31.03.2020,14:30,1\n",
        "name,time,value\na,2020-03-31 14:30,1\n",
        {
            "s": [
                ["name", "date", "time", "value"],
                ["a", datetime.date(2020, 3, 31), datetime.time(14, 30), 1],
            ]
        },
    ],
)
def test_time_may_be_a_clock_or_a_date(read, content):
    table = read(content)
    assert table["date"][0] == pd.Timestamp("2020-03-31 14:30") and "time" not in table


def test_missing_values_are_skipped_and_counted(read, caplog):
    cells = ["", "NA", "#N/A", "-9999.0", "0", "5"]
    text = "name,time,weight,value\n" + "".join(f"a,0,2,{cell}\n" for cell in cells) + "b,0,0,\n"
    table = read(text, no_data=[-9999, 0])
    np.testing.assert_array_equal(rows_of(table, "time,weight,value"), [[0, 2, 5], [0, 0, np.nan]])
    assert caplog.messages == [
        f"Skipped 5 rows without a value. The first is {table['file'][0]}, line 2 ('a')."
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,value\na,1\nb,-9999\n", "line 3 ('b'): the value -9999 is taken as measured"),
        ("name,value,sigma\na,1,0.1\nb,1,\n", "1 rows have no sigma"),
        ("name,value,sigm\na,1,0.1\n", "Did you mean 'sigma'"),
        ("name,value (ft)\na,1\n", "model's units"),
        ("name,value\n#a,1\n#2,1\n", "skipped 1 rows that start with #"),
        ("name,value\né,1".encode("cp1252"), "read as Windows-1252"),
    ],
)
def test_what_may_be_a_slip_draws_a_warning(read, caplog, content, message):
    read(content)
    assert [r.levelno for r in caplog.records if message in r.message] == [logging.WARNING]


LOCATED = [["W1", 1, 5, 0.1, 1, 7.5], ["102", 3, 0, 0.2, 1, 8], ["102", 3, 0, 0.2, 2, 9]]
OF_LOCATED = "name,x,screen_top,sigma,time,value"


@pytest.mark.parametrize(
    "content",
    [
        "name,time,value\nw1,1,7.5\n102,1,8\ngone,1,\n102,2,9\n",
        "Time; w1 (m);102;rain\n1;7,5;8;3\n2;NA;9;0\n",
        {"s": [["time", "W1", 102], [1, 7.5, 8], [2, None, 9]]},
    ],
)
def test_long_and_wide_tables_with_locations(read, content):
    assert rows_of(read(content, locations=WELLS), OF_LOCATED) == LOCATED


def test_one_workbook_may_hold_levels_and_locations(read, tmp_path):
    wells = [line.split(",") for line in WELLS.split()]
    book = {"wells": wells, "levels": [["time", "W1", 102], [1, 7.5, 8], [2, None, 9]]}
    assert rows_of(read(book, locations=str(tmp_path / "t.csv")), OF_LOCATED) == LOCATED


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("time,W1\n1,2\n", {}, "setting locations"),
        ("time,W1,1022\n1,2,3\n", {"locations": WELLS}, "Did you mean '102'"),
        ("time,W1,w1\n1,2,3\n", {"locations": WELLS}, "two columns"),
        ("name,value\nW11,1\n", {"locations": WELLS}, "line 2.*Did you mean 'W1'"),
        ("name,value\nW1,1\n", {"locations": WELLS + "W1,9,9,1,0,1\n"}, "line 5.*this name too"),
    ],
)
def test_errors_of_locations(read, content, settings, message):
    with pytest.raises(aquifit.InputError, match=message):
        read(content, **settings)


def test_all_invalid_rows_are_named_but_not_without_end(read):
    with pytest.raises(aquifit.InputError) as caught:
        read("name,layer,value,sigma\na,1,x,1\nb,1.5,1,1\nc,1,1,1,1\n" + "d,1,1,0\n" * 999)
    assert [message.split("line ")[1][0] for message in caught.value.args] == list("4235")
    assert "In all, 999 rows" in caught.value.args[-1]
