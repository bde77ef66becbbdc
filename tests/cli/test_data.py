import pytest


@pytest.fixture
def counts(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text(
        "Datum;Land;Fälle;Quote\n02/03/2020;A;1.200;0,5\n01/03/2020;A;7;\n01/03/2020;B;1;1\n",
        "cp1252",
    )
    return path


def test_the_series_is_printed_with_iso_dates_oldest_first(command, counts):
    result = command("data", counts, "--where", "land=a", "--day-first")
    assert (result.status, result.err) == (0, "")
    assert result.out == "date,Fälle,Quote\n2020-03-01,7,\n2020-03-02,1200,0.5\n"


def test_warnings_stay_out_of_the_csv(command, counts, tmp_path):
    options = "--day-first", "--column", "falle", "--to", "1 March 2020"
    result = command("data", counts, *options, "--where", "Land=A", "--where", "Land=B")
    assert result.out == "date,falle\n2020-03-01,8\n"
    assert "summed over 2" in result.err
    assert command("data", counts, *options, "-o", tmp_path / "out.csv").out == ""
    assert (tmp_path / "out.csv").read_text() == result.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "--day-first"),
        (("--where", "Land"), "COLUMN=VALUE"),
        (("--day-first", "--from", "01/02/2020"), "ambiguous"),
    ],
)
def test_bad_input_has_status_2_and_names_the_way_out(command, counts, options, message):
    result = command("data", counts, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_name_stays_text_in_a_spreadsheet_and_a_negative_count_a_number(command, tmp_path):
    (path := tmp_path / "counts.csv").write_text("day,=A1+B1,@x,-y\n1,-2,3,4\n")
    assert command("data", path).out == "day,'=A1+B1,'@x,'-y\n1,-2,3,4\n"
