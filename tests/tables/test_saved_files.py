"""One small table, saved in many ways, must always give the same numbers."""

import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import episym
from episym import EpisymError, EpisymWarning
from episym.tables import cells

pytestmark = pytest.mark.filterwarnings("error::episym.EpisymWarning")

DAYS = [datetime.date(2020, 3, day) for day in (11, 12, 13)]
HEADER = "date,cases,deaths\n"
BODY = "2020-03-11,980,7\n2020-03-12,1234,10\n2020-03-13,1234567,12\n"
CLEAN = HEADER + BODY


def assert_is_the_table(frame):
    assert [time.date() for time in frame.index] == DAYS
    assert frame.to_dict("list") == {"cases": [980, 1234, 1234567], "deaths": [7, 10, 12]}


def with_cases(first, second, third, separator=","):
    rows = zip(DAYS, (first, second, third), (7, 10, 12), strict=True)
    return HEADER.replace(",", separator) + "".join(
        f'{day}{separator}"{cases}"{separator}{deaths}\n' for day, cases, deaths in rows
    )


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": ("Fälle in Köln\n" + CLEAN).encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces around cells": CLEAN.replace(",", " , "),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "Markdown": "| date | cases | deaths |\n|---|---:|---|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in BODY.split()),
    "title": "Cases, deaths; Italy\n\n" + CLEAN,
    "padded title": "Report,,\n,,\n" + CLEAN + ",,\n,,\n",
    "export details": "Exported,2020-04-01\nPeriod,2020-03-11,2020-03-13\nRows,3\n" + CLEAN,
    "units": HEADER + "yyyy-mm-dd,(persons),(persons)\n" + BODY,
    "groups": ",Counts,\n" + CLEAN,
    "header in two rows": "date,Counts,\n,cases,deaths\n" + BODY,
    "footnote": CLEAN + "\nSource: Ministry of Health, 2020 report\n",
    "a footnote that ends in a number": CLEAN + "Source: WHO, 2020\n",
    "comments": "# by hand\n" + CLEAN + "# 2020-03-14,1,2\n",
    "empty rows": CLEAN.replace("\n", "\n\n  \n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "newest first": HEADER + "\n".join(reversed(BODY.split())),
    "joined files": CLEAN.replace("2020-03-13", HEADER + "2020-03-13"),
    "row numbers": "," + HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split())),
    "a note of two lines": CLEAN.replace("\n", ",\n").replace("7,\n", '7,"late,\nrevised"\n', 1),
    "dates across": "Date,2020-03-11,2020-03-12,2020-03-13\ncases,980,1234,1234567\ndeaths,7,10,12",
    "a row for each kind": "date,type,value\n"
    + "".join(
        f"{d},cases,{c}\n{d},deaths,{n}\n" for d, c, n in (r.split(",") for r in BODY.split())
    ),
    "the month by its name": "year,month,day,cases,deaths\n" + BODY.replace("-03-", ",March,"),
    "year, month and day": "year,month,day,cases,deaths\n" + BODY.replace("-", ","),
    "thousands commas": with_cases("980", "1,234", "1,234,567"),
    "thousands points": with_cases("980", "1.234", "1.234.567", ";"),
    "thousands spaces": with_cases("980", "1\u00a0234", "1\u202f234\u202f567", ";"),
    "Swiss thousands": with_cases("980", "1'234", "1’234’567", ";"),
    "lakhs": with_cases("980", "1,234", "12,34,567"),
    "decimal commas": with_cases("980,0", "1234,0", "1,234567E6", ";").replace('"', ""),
    "full-width digits": with_cases("９８０", "1234", "1234567"),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_way_of_saving_does_not_change_the_table(read, way):
    assert_is_the_table(read(SAVED[way]))


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d"),
        *("%Y%m%d", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %dth of %B %Y", "%d%b%Y"),
        *("%d. März %Y", "%d de marzo de %Y", "%Y年%m月%d日", "%Y. %m. %d."),
        *("%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 11:59 PM", "%Y/%m/%d 00:00:00+00"),
        *("%a %b %d 00:00:00 %Y", "%a %b %d %Y 00:00:00 GMT+0100 (CET)", "%d%b%Y:00:00:00"),
        *("%m/%d/%Y 5 PM", "X%m.%d.%y", "mar. %d mars %Y", "miércoles, %d de marzo del %Y"),
        *("quarta-feira, %d de março de %Y", "%d. marts %Y"),
    ],
)
def test_any_common_spelling_of_dates_is_read(read, form):
    text = CLEAN
    for day in DAYS:
        text = text.replace(str(day), f'"{day.strftime(form)}"')
    assert_is_the_table(read(text))


@given(st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)), st.data())
@pytest.mark.filterwarnings("ignore::episym.EpisymWarning")
def test_numeric_dates_are_right_or_refused(tmp_path_factory, first, data):
    form = data.draw(st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y", "%m/%d/%y", "%y-%m-%d"]))
    step, length = data.draw(st.sampled_from([1, 7])), data.draw(st.integers(3, 40))
    days = [first + datetime.timedelta(step * n) for n in range(length)]
    path = tmp_path_factory.mktemp("dates") / "counts.csv"
    path.write_text("date,cases\n" + "".join(f"{day:{form}},1\n" for day in days))
    try:
        assert list(episym.read(path).index.date) == days
    except EpisymError as error:
        assert "ambiguous" in error.cause


@given(
    st.lists(
        st.sampled_from([*',,;\t\n\n\n"', "date", "week", "x", "1", "2.5", "3/4/20", "2020-01-31"])
    )
)
@pytest.mark.filterwarnings("ignore::episym.EpisymWarning")
def test_any_text_gives_a_table_or_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.mktemp("fuzz") / "counts.csv"
    path.write_text("".join(pieces))
    try:
        frame = episym.read(path)
    except EpisymError as error:
        assert "counts.csv" in str(error)
    else:
        assert frame.index.is_unique and frame.index.is_monotonic_increasing


def test_a_totals_row_is_left_out_and_reported(read):
    with pytest.warns(EpisymWarning, match="line 5: this row sums up"):
        assert_is_the_table(read(CLEAN + "Total,1236781,29\n"))


def test_serial_numbers_are_read_as_a_spreadsheet_does(read):
    with pytest.warns(EpisymWarning, match="43901 is 2020-03-11"):
        assert_is_the_table(read(CLEAN.replace("2020-03-1", "4390")))


def test_day_first_against_month_first_is_asked_for(read):
    text = "date,cases\n01/03/2020,1\n02/03/2020,2\n"
    with pytest.raises(EpisymError, match="(?s)line 2.*1 March.*3 January.*--day-first.*--month-"):
        read(text)
    assert str(read(text, date_order="dmy").index[1].date()) == "2020-03-02"
    assert str(read(text, date_order="mdy").index[1].date()) == "2020-02-03"


def test_a_two_digit_year_in_front_is_not_taken_for_the_day(read):
    text = "date,cases\n20-03-14,1\n20-03-15,2\n"
    with pytest.raises(EpisymError, match="--year-first"):
        read(text)
    assert str(read(text, date_order="ymd").index[0].date()) == "2020-03-14"


def test_dates_without_a_year_take_the_given_one_and_run_into_the_next(read):
    text = "date,cases\nJan 01,3\nDec 31,2\nDec 30,1\n"
    with pytest.raises(EpisymError, match="--year"):
        read(text)
    assert [str(day) for day in read(text, year=2019).index.date[1:]] == [
        "2019-12-31",
        "2020-01-01",
    ]


@pytest.mark.parametrize(
    ("text", "thousands"),
    [
        ("day;cases\n1;980\n2;1.234\n", ","),
        ("day\tcases\n1\t980\n2\t1,234\n", "."),
        ("day,cases\n1,980\n2,1.234\n", ","),
    ],
)
def test_thousands_against_decimals_is_asked_for(read, text, thousands):
    with pytest.raises(EpisymError, match="(?s)line 3.*ambiguous.*--decimal"):
        read(text)
    assert read(text, decimal=thousands).at[2, "cases"] == 1234
    assert read(text, decimal=",."[thousands == ","]).at[2, "cases"] == 1.234


def test_the_rest_of_the_file_settles_the_decimal_mark(read):
    assert read('day,cases\n1,"1,234"\n').at[1, "cases"] == 1234
    assert read("day,cases\n1,1.234\n2,2.345\n").at[1, "cases"] == 1.234
    assert read("day;cases;rate\n1;1.234;0,5\n").loc[1].tolist() == [1234, 0.5]


@pytest.mark.parametrize(
    ("text", "name", "times"),
    [
        ("Week,deaths\n2,10\n1,8\n", "Week", [1, 2]),
        ("deaths,time (days)\n8,0\n10,0.5\n", "time (days)", [0, 0.5]),
        ("day,deaths\nDay 1,8\nDay 2,10\n", "day", [1, 2]),
        ("t,deaths,D1,D2,D3\n1,8,1,1,1\n2,10,1,1,1\n", "t", [1, 2]),
        ("week,deaths,2018,2019,2020\n1,8,1,1,1\n2,10,1,1,1\n", "week", [1, 2]),
        ("week,1,2,3\ndeaths,8,10,\ncases,20,30,40\n", "week", [1, 2, 3]),
    ],
)
def test_day_and_week_numbers_stand_in_for_dates(read, text, name, times):
    frame = read(text)
    assert (frame.index.name, frame.index.tolist()) == (name, times)
    assert frame["deaths"].tolist()[:2] == [8, 10]


@pytest.mark.parametrize(
    "text",
    [
        "week,n\n2020-W53,1\n2021-W01,2\n",
        "year_week,n\n2020-53,1\n2021-01,2\n",
        "year,week,n\n2020,53,1\n2021,1,2",
        "yearweek,n\n202053,1\n202101,2",
        "Woche;n\n53/2020;1\n01/2021;2",
        "when;n\nKW 53/2020;1\nKW 1/2021;2",
        "semaine,n\n2020-S53,1\n2021-S01,2",
    ],
)
def test_a_calendar_week_is_its_monday(read, text):
    assert [str(day) for day in read(text).index.date] == ["2020-12-28", "2021-01-04"]


@pytest.mark.parametrize(
    ("text", "sundays"),
    [
        ("MMWR year,MMWR week,n\n2020,1,1\n2020,2,2", ["2019-12-29", "2020-01-05"]),
        ("YEAR,WEEK,n\n2014,53,1\n2015,1,2", ["2014-12-28", "2015-01-04"]),  # ISO's 2014 has 52
    ],
)
def test_a_week_of_the_cdc_is_its_sunday(read, text, sundays):
    with pytest.warns(EpisymWarning, match="CDC"):
        assert list(map(str, read(text).index.date)) == sundays


@pytest.mark.parametrize(
    ("text", "year", "dates"),
    [
        ("when,n\nDec-19,1\nJan-20,2", None, ["2019-12-01", "2020-01-01"]),
        ("when,n\nMar-31,1\nApr-01,2", 2020, ["2020-03-31", "2020-04-01"]),
        ("month,day,n\n3,31,1\n4,1,2", 2020, ["2020-03-31", "2020-04-01"]),
        ("year,month,n\n2019,Dec,1\n2020,Jan,2", None, ["2019-12-01", "2020-01-01"]),
        ("when,n\n2019-Q4,1\n2020-Q1,2", None, ["2019-10-01", "2020-01-01"]),
    ],
)
def test_months_are_told_from_days_without_a_year(read, text, year, dates):
    assert list(map(str, read(text, year=year).index.date)) == dates
    if year:
        with pytest.raises(EpisymError, match="--year"):
            read(text)


def test_a_new_year_is_never_guessed(read):
    season = "week,n\n51,1\n52,2\n1,3\n2,4"
    with pytest.raises(EpisymError, match="line 4.*start again"):
        read(season)
    with pytest.warns(EpisymWarning):
        assert read(season, time="week").index.tolist() == [1, 2, 51, 52]
    with pytest.raises(EpisymError, match='line 3: "Oct 15" may or may not lie in the same year'):
        read("date,n\nFeb 15,1\nOct 15,2", year=2020)


def test_no_row_is_lost_to_the_header(read):
    late = read("active,cases,when\n,5,2020-03-11\n2,6,2020-03-12\n3,7,2020-03-13\n")
    assert late["cases"].tolist() == [5, 6, 7]
    assert read(BODY)["column 2"].tolist() == [980, 1234, 1234567]
    days = np.datetime64("2020-01-01") + np.arange(150)
    long_gap = read("date,cases\n" + "".join(f"{day},\n" for day in days[:-1]) + f"{days[-1]},4")
    assert len(long_gap) == 150 and long_gap["cases"].sum() == 4


def test_columns_of_one_name_are_told_apart_by_their_groups(read):
    frame = read(",Italy,,Spain,\ndate,cases,deaths,cases,deaths\n2020-03-11,1,2,3,4\n")
    assert frame["Spain cases"].tolist() == [3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no row holds"),
        (CLEAN.replace("1234,", "about 1234,"), 'line 3: "about 1234" in the column "cases"'),
        (CLEAN.replace("980", "#DIV/0!"), "line 2.*not a finite number"),
        (CLEAN.replace("980", "1e999"), "line 2.*not a finite number"),
        (CLEAN.replace("1234,", "1,234,"), "line 3: this row has 4 cells"),
        (CLEAN.replace("1234,10", "1,234,"), "line 3: this row has 4 cells"),
        (CLEAN + "date,deaths,cases\n2020-03-14,1,2\n", "line 5: a second table"),
        (CLEAN.removesuffix("67,12\n"), "line 4: this row has 2 cells"),
        (CLEAN.replace("980", '"980'), "line 2: a cell does not end"),
        (CLEAN.replace("03-12", "02-30"), 'line 3: "2020-02-30" is no date'),
        (CLEAN.replace("2020-03-11", "#REF!"), 'line 2: "#REF!" is not a time'),
        (CLEAN.replace("2020-03-12", ""), "line 3: this row has no time"),
        ("date,n\n13/03/2020,1\n14/03/2020,1\n03/15/2020,1\n", "line 4.*no date, read day first"),
        ("date;n\n2020-03-11;1,5\n2020-03-12;2.5\n", "line 3.*decimal mark"),
        ("cases,deaths\n5,1\n9,2\n", "(?s)no column holds dates.*--time"),
        (
            "onset,report,n\n2020-03-01,2020-03-05,1\n2020-03-01,2020-03-06,1\n2020-03-02,2020-03-06,1",
            "(?s)several.*--time",
        ),
        ("<!DOCTYPE html><html>", "web page"),
        (gzip.compress(CLEAN.encode(), mtime=0), "compressed"),
        (b"PK\3\4 cut short", "damaged"),
    ],
)
def test_a_broken_file_is_refused_with_its_place_and_cause(read, content, message):
    with pytest.raises(EpisymError, match=message):
        read(content)


def test_a_table_past_the_limit_is_refused(read):
    with pytest.raises(EpisymError, match="limit of 5,000,000 rows"):
        read(CLEAN + "\n" * cells.MAX_ROWS)
    with pytest.raises(EpisymError, match="limit of 20,000 columns"):
        read(CLEAN + "1," * cells.MAX_COLUMNS)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


ROWS = [["date", "cases", "deaths"], *zip(DAYS, (980, 1234, 1234567), (7, 10, 12), strict=True)]


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table(read):
    assert_is_the_table(read(workbook(About=[["Read me"]], Data=[["Title"], [], *ROWS])))


def test_one_of_several_sheets_must_be_chosen(read):
    content = workbook(Spain=ROWS[:3], Italy=ROWS)
    with pytest.raises(EpisymError, match="(?s)Spain, Italy.*--sheet"):
        read(content)
    assert_is_the_table(read(content, sheet="italy"))


def test_a_number_in_a_workbook_is_never_ambiguous(read):
    assert read(workbook(Data=[["day", "rate"], [1, 980], [2, 1.234]])).at[2, "rate"] == 1.234


def test_merged_cells_the_1904_calendar_and_computed_formulas_are_read_as_they_show(read):
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime(1904, 1, 1)
    for row in [[None, "Italy", None, "Spain"], ["date", *["cases", "deaths"] * 2]]:
        book.active.append(row)
    book.active.append([datetime.datetime(2020, 3, 11, 18), 1, 2, 3, "=B3+D3"])
    for cells_of_a_group in ("B1:C1", "D1:E1"):
        book.active.merge_cells(cells_of_a_group)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(computed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>4</v>", old.read(name)))
    assert read(computed.getvalue()).loc["2020-03-11"].to_dict() == {
        "Italy cases": 1,
        "Italy deaths": 2,
        "Spain cases": 3,
        "Spain deaths": 4,
    }


def test_a_formula_without_a_value_is_reported(read):
    with pytest.warns(EpisymWarning, match="never computed"):
        read(workbook(Data=[["day", "a", "b"], [1, 2, "=B2"], [2, 3, "=B3"]]))


def test_an_error_in_a_workbook_is_no_gap(read):
    with pytest.raises(EpisymError, match='line 4: "#DIV/0!"'):
        read(workbook(Data=[[], ["day", "a"], [1, 2], [2, "#DIV/0!"], [3, 4]], Empty=[]))
    assert read(workbook(Data=[["day", "a"], [1, 2], [2, "#N/A"], [3, 4]]))["a"].count() == 2


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=ROWS)))
    book.active["XFD9000"].number_format = "0.0"
    book.save(formatted := io.BytesIO())
    assert_is_the_table(read(formatted.getvalue()))
    book.active["XFD9000"] = "x"
    book.save(filled := io.BytesIO())
    with pytest.raises(EpisymError, match="column XFD and row 9,000"):
        read(filled.getvalue())


def test_an_archive_is_not_taken_for_a_workbook(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("counts.csv", CLEAN)
    with pytest.raises(EpisymError, match="Unpack"):
        read(content.getvalue())
