"""The exports of agencies, loggers and PEST, in their own forms. All readings are invented."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import aquifit


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "readings.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if isinstance(settings.get("locations"), str):
            (tmp_path / "wells.txt").write_text(settings["locations"])
            settings["locations"] = tmp_path / "wells.txt"
        return aquifit.read_observations(path, **settings)

    return read


def readings(table):
    dates = table["date"].dt.strftime("%Y-%m-%d %H:%M")
    return list(zip(table["name"], dates, table["value"].round(9), strict=True))


def tabbed(*rows):
    return "".join(row.replace("|", "\t") + "\n" for row in rows)


LEVELS = "# A site's own notes\n" * 300 + tabbed(
    "agency_cd|site_no|lev_dt|lev_tm|lev_tz_cd|lev_va|sl_lev_va|sl_datum_cd|lev_status_cd",
    "5s|15s|10d|5d|5s|12s|12s|10s|1s",
    "USGS|012345678901234|1951|||10.5|||",
    "USGS|012345678901234|1962-07|||11|||",
    "USGS|012345678901234|2019-01-15|09:30|EST|12.25|||",
    "USGS|012345678901234|2019-07-15|21:30|EDT|12.5|||",
    "USGS|012345678901235|2019-08-01|10:00|UTC||||D",
)


def test_field_levels_of_nwis(read, caplog):
    table = read(LEVELS, rename={"lev_va": "value"}, kind="depth", scale=0.3048)
    assert readings(table) == [
        ("012345678901234", "1951-01-01 00:00", 3.2004),
        ("012345678901234", "1962-07-01 00:00", 3.3528),
        ("012345678901234", "2019-01-15 14:30", 3.7338),
        ("012345678901234", "2019-07-16 01:30", 3.81),
    ]
    assert "first of the month" in caplog.text and "first of January" in caplog.text


def test_levels_above_two_datums_draw_a_warning(read, caplog):
    rows = ("site_no|lev_dt|sl_lev_va|sl_datum_cd", "15s|10d|12s|10s")
    rows += ("1|2019-01-15|30.0|NGVD29", "1|2019-01-15|29.1|NAVD88")
    read(tabbed(*rows), rename={"sl_lev_va": "value"})
    assert "several datums" in caplog.text


def series(site, column, *rows):
    head = (f"agency_cd|site_no|datetime|tz_cd|{column}|{column}_cd", "5s|15s|20d|6s|14n|10s")
    return f"#\n# Site {site}\n#\n" + tabbed(*head, *(f"USGS|{site}|{row}|A" for row in rows))


def test_series_of_nwis_have_a_header_for_each_site(read):
    text = series(11, "7_72019", "2020-11-01 01:30|CDT|5.5", "2020-11-01 01:30|CST|Eqp")
    text += series(12, "9_72019", "2020-11-02 00:15|CST|6")
    both = {"7_72019": "value", "9_72019": "value"}
    assert readings(read(text, rename=both, no_data="Eqp")) == [
        ("11", "2020-11-01 06:30", 5.5),
        ("12", "2020-11-02 06:15", 6),
    ]
    with pytest.raises(aquifit.InputError, match=r"line 11: another table starts.*9_72019"):
        read(text, rename={"7_72019": "value"}, no_data="Eqp")


def test_the_site_file_of_nwis_gives_locations(read):
    wells = "# Sites\n" + tabbed("agency_cd|site_no|east|north", "5s|15s|9n|9n", "USGS|011|5|6")
    rename = {"7_1": "value", "east": "x", "north": "y"}
    table = read(series("011", "7_1", "2020-11-01 01:30|UTC|5.5"), rename=rename, locations=wells)
    assert table[["name", "x", "y"]].to_numpy().tolist() == [["011", 5, 6]]


DINO = """Titel:,,,,,,,
Periode aangevraagd:,01-01-1900,tot:,09-04-2021,,,,
Datum: ,09-04-2021,,,,,,
Referentie:,NAP,,,,,,

NAP:,Normaal Amsterdams Peil,,,,,,

Locatie,Filternummer,X-coordinaat,Y-coordinaat,Maaiveld (cm t.o.v. NAP),Startdatum,Einddatum
B00A0007,002,1500,2500,210,01-01-2001,04-02-2003
B00A0007,002,1500,2500,215,04-02-2003,01-01-2009


Locatie,Filternummer,Peildatum,Stand (cm t.o.v. MP),Stand (cm t.o.v. NAP),Bijzonderheid,Opmerking,,
B00A0007,002,03-04-2002,149,81,,,,,
B00A0007,002,04-05-2002,,,D,droog,,,
B00A0007,002,05-06-2002,256,-26,,,,,
"""
STAND = {"Stand (cm t.o.v. NAP)": "value"}


@pytest.mark.parametrize("delimiter", ",;")
def test_a_dino_export_is_its_own_table_of_locations(read, delimiter):
    text = DINO.replace(",", delimiter)
    table = read(text, rename=STAND, scale=0.01, locations=text, default_layer=2)
    assert readings(table) == [
        ("B00A0007", "2002-04-03 00:00", 0.81),
        ("B00A0007", "2002-06-05 00:00", -0.26),
    ]
    assert table[["x", "y", "layer"]].to_numpy().tolist() == [[1500, 2500, 2]] * 2


def test_a_name_of_two_columns(read, caplog):
    text = DINO + "B00A0007,001,05-06-2002,200,30,,,,,\n"
    rename = {"Locatie": "name", "Filternummer": "name", **STAND}
    wells = "Locatie,Filternummer,node\nB00A0007,001,1\nB00A0007,002,2\n"
    table = read(text, rename=rename, locations=wells)
    assert table["name"].tolist() == ["B00A0007_002", "B00A0007_002", "B00A0007_001"]
    assert table["node"].tolist() == [2, 2, 1]
    assert "several filters" not in caplog.text
    read(text, rename=STAND)
    assert "several filters" in caplog.text


def test_the_parts_of_a_name_keep_the_order_of_the_setting(read):
    rename = {"Well": "name", "Screen": "name"}
    assert read("Screen,Well,value\n2,P7,1\n,P8,1\n", rename=rename)["name"].tolist() == [
        "P7_2",
        "P8",
    ]


LOGGER = """Data file for DataLogger.
==============================================
COMPANY    : Wells, Pumps and Pipes
DATE       : 07/05/2021
TIME       : 10:12:11
[Logger settings]
  Location                =pb1
  Number of channels      =2
[Channel 1]
  Identification          =WATER HEAD (WC)
  Range                   =1750.0  cm
[Channel 2]
  Identification          =TEMPERATURE
[Series settings]
  Start date / time       =00:00:08 03/05/21
[Channel 1 from data header]
  Identification          =WATER HEAD (WC)

[Data]
2
"""
END = "END OF DATA FILE OF DATALOGGER FOR WINDOWS\n"
HEADINGS = "Date/time;Water head[cm];Temperature[°C]\n"
DIVER = HEADINGS + "2021/05/03 08:00:00;412,6;10,2\n2021/05/03 09:00:00;411,9;10,2\n"


@pytest.mark.parametrize(
    "body",
    [
        DIVER + END,
        DIVER.replace(",", ".").replace(";", ",") + END + "\n",
        DIVER + END.replace("\n", ";;\n"),
        "2021/05/03 08:00:00.0     412.6    10.2\n2021/05/03 09:00:00.0     411.9    10.2\n" + END,
    ],
)
def test_diver_exports(read, body):
    text = (LOGGER + body).replace("\n", "\r\n").encode("cp1252")
    assert readings(read(text, name="pb1", rename={"Water head": "value"}, scale=0.01)) == [
        ("pb1", "2021-05-03 08:00", 4.126),
        ("pb1", "2021-05-03 09:00", 4.119),
    ]


def test_a_diver_export_without_rename_shows_its_headings(read):
    with pytest.raises(aquifit.InputError, match="header has Date/time, Water head"):
        read(LOGGER + DIVER + END, name="pb1")


SAMPLES = """ bh1   25/03/1991  12:00:00  12.5
 bh1   02/04/1991  00:00:00  11.0  x
 2007\t02/04/1991\t6:30\t-1.5e0
"""
SAMPLED = [("bh1", "1991-03-25 12:00", 12.5), ("2007", "1991-04-02 06:30", -1.5)]


@pytest.mark.parametrize("settings", [{}, {"columns": ["name", "date", "time", "value"]}])
def test_the_bore_files_of_pest(read, caplog, settings):
    table = read(SAMPLES, locations="BH1 10.5 20 1\n2007 3e1 40 2\n", **settings)
    assert readings(table) == [("BH1", *SAMPLED[0][1:]), SAMPLED[1]]
    assert table[["x", "y", "layer"]].to_numpy().tolist() == [[10.5, 20, 1], [30, 40, 2]]
    assert "1 rows that are marked x" in caplog.text


def test_the_order_of_a_bore_sample_date_is_not_guessed(read):
    with pytest.raises(aquifit.InputError, match="day_first"):
        read(text := "a 03/04/1991 00:00:00 1\n")
    assert readings(read(text, day_first=False)) == [("a", "1991-03-04 00:00", 1)]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "  "])
def test_columns_names_a_table_without_a_header(read, delimiter):
    text = "name1,q,2020-03-31,1.5\nvalue,r,2020-04-01,2\n".replace(",", delimiter)
    table = read(text, columns=["name", "", "date", "value"])
    assert readings(table) == [("name1", "2020-03-31 00:00", 1.5), ("value", "2020-04-01 00:00", 2)]
    assert table["line"].tolist() == [1, 2]
    with pytest.raises(aquifit.InputError, match="do not have the 5 values"):
        read(text, columns=["name", "a", "b", "date", "value"])


@pytest.mark.parametrize("first", ["a 1", "a 1 2 3", "a,1,2,3", "a,1,x"])
def test_a_first_row_that_does_not_fit_is_not_taken_for_a_title(read, first):
    rest = "\nb,2,5\nc,3,6\n".replace(",", first[1])
    with pytest.raises(aquifit.InputError, match="line 1"):
        read(first + rest, columns=["name", "time", "value"])


def test_columns_in_a_workbook_and_in_a_wide_table(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["a", 3, 1.5])
    book.save(path := tmp_path / "t.xlsx")
    table = aquifit.read_observations(path, columns=["name", "time", "value"])
    assert table[["name", "time", "value", "line"]].to_numpy().tolist() == [["a", 3, 1.5, 1]]
    table = read("1 5 6\n2 7 8\n", columns=["time", "a", "b"], locations="name,node\na,1\nb,2\n")
    assert table["value"].tolist() == [5, 6, 7, 8] and table["node"].tolist() == [1, 2, 1, 2]


@pytest.mark.parametrize(
    ("date", "expected"),
    [
        *((text, "2020-03-01 00:00") for text in ("2020-03", "2020/3", "03/2020", "Mar 2020")),
        ("2020-07-01 12:00 UTC", "2020-07-01 12:00"),
        ("2020-07-01 12:00:00 CEST", "2020-07-01 10:00"),
        ("2020-07-01 2:00 PM PDT", "2020-07-01 21:00"),
        ("2020-07-01 12:00 GMT+1", "2020-07-01 11:00"),
        ("2020-07-01 12:00 UTC-03:30", "2020-07-01 15:30"),
        ("2020-07-01 12:00 Europe/Amsterdam", "2020-07-01 10:00"),
        ("2020-01-01 12:00 America/New_York", "2020-01-01 17:00"),
    ],
)
def test_months_and_time_zones(read, date, expected):
    assert readings(read(f"name,date,value\na,{date},1\n")) == [("a", expected, 1)]


def test_a_column_of_time_zones(read, caplog):
    table = read("name,date,TZ,value\na,2020-07-01 12:00,mdt,1\n")
    assert readings(table) == [("a", "2020-07-01 18:00", 1)]
    assert read("name,time,value\na,5,1\n", time_zone="EST")["time"].tolist() == [5]
    assert "time zone is not used" in caplog.text


def test_the_setting_time_zone_follows_summer_time(read):
    clocks = ("01:30", "02:30", "02:30", "03:30")
    text = "name,date,time,value\n" + "".join(f"a,2020-10-25,{each},1\n" for each in clocks)
    found = read(text, time_zone="Europe/Berlin")["date"]
    assert (found == pd.date_range("2020-10-24 23:30", periods=4, freq="h")).all()


@pytest.mark.parametrize(
    ("date", "zone", "message"),
    [
        ("2020-03-29 02:30", "Europe/Berlin", "clocks of Europe/Berlin changed"),
        ("2020-03-01 02:30", "IST", "time zone 'IST' is unknown"),
        ("2020-03-01 02:30+01:00", "EST", "time zone of its own"),
        ("2020-03-01 02:30 CET", "EST", "time zone of its own"),
    ],
)
def test_a_moment_that_is_not_clear(read, date, zone, message):
    with pytest.raises(aquifit.InputError, match=message):
        read(f"name,date,time_zone,value\na,{date},{zone},1\n")


def test_scale_multiplies_values_and_sigmas_once(read):
    text = "name,value,sigma,weight\na,10,2,\nb,-9999,1,\nc,20,,4\n"
    table = read(text, scale=-0.5, no_data=-9999)
    np.testing.assert_allclose(table[["value", "sigma", "weight"]], [[-5, 1, 1], [-10, 0.125, 8]])
    assert read(table.to_csv(index=False))["value"].tolist() == [-5, -10]
    assert read("name,value\na,10\n", scale=0.5, sigma=3)["sigma"].tolist() == [1.5]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"scale": 0}, "scale must not be 0"),
        ({"scale": "feet"}, "scale must be a number"),
        ({"default_layer": 1.5}, "default_layer must be a whole number"),
        ({"unusable": "drop"}, 'unusable must be "skip" or "error"'),
        ({"columns": "name value"}, "columns must be a list"),
    ],
)
def test_bad_settings(read, setting, message):
    with pytest.raises(aquifit.InputError, match=message):
        read("name,value\na,10\n", **setting)


def test_the_default_layer_is_for_wells_without_a_layer_or_a_screen(read):
    text = (
        "name,kind,layer,screen_top,screen_bottom,value\na,,,,,1\nb,,1,,,1\nc,,,5,0,1\nd,flux,,,,1"
    )
    np.testing.assert_equal(read(text, default_layer=3)["layer"].tolist(), [3, 1, np.nan, np.nan])
