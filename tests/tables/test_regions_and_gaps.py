import numpy as np
import pytest
from numpy.testing import assert_array_equal

from episym import EpisymError, EpisymWarning

pytestmark = pytest.mark.filterwarnings("error::episym.EpisymWarning")

nan = np.nan
REGIONS = """day,code,region,cumulative,new
1,NA,Côte Nord,1,1
2,NA,Côte Nord,3,2
3,NA,Côte Nord,4,1
1,SU,Sud,10,10
2,SU,Sud,15,5
3,SU,Sud,22,7
"""


def test_regions_are_summed_and_the_sum_is_reported(read):
    with pytest.warns(EpisymWarning, match='2 values of "region": Côte Nord, Sud'):
        assert read(REGIONS)["cumulative"].tolist() == [11, 18, 26]


@pytest.mark.parametrize("where", [{"REGION": "cote nord"}, {"code": "NA"}, {"code": ["NA"]}])
def test_a_region_is_chosen_in_any_letter_case(read, where):
    assert read(REGIONS, where=where, columns="New")["New"].tolist() == [1, 2, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"region": "Sued"}}, "Did you mean Sud"),
        ({"where": {"regio": "Sud"}}, "Did you mean region"),
        ({"where": {"region": "Sud", "code": "NA"}}, "no row meets"),
        ({"where": "region=Sud"}, "must map"),
        ({"columns": "new+cumulativ"}, "Did you mean cumulative"),
        ({"where": {"code": "SU"}, "columns": "region"}, "not a finite number"),
        ({"where": {"code": "SU"}, "start": 9}, "run from 1 to 3"),
        ({"where": {"code": "SU"}, "start": "2020-03-01"}, "not a number"),
        ({"repeats": "mean"}, "Choose from"),
        ({"daily": True, "cumulative": True}, "undo"),
    ],
)
def test_a_wrong_option_is_answered_with_the_way_out(read, options, message):
    with pytest.raises(EpisymError, match=message):
        read(REGIONS, **options)


def test_a_row_that_is_left_out_for_a_stray_full_stop_is_reported(read):
    with pytest.warns(EpisymWarning, match='line 7: "Sud." is not "Sud"'):
        read(REGIONS.replace("Sud,22", "Sud.,22"), where={"region": "Sud"})


def test_a_region_that_is_named_only_in_its_first_row_is_reported(read):
    with pytest.warns(EpisymWarning, match="line 2: rows with an empty cell below"):
        read("region,day,n\nA,1,5\n,2,6\nB,1,7\n,2,8\n", where={"region": "A"})


def test_a_sum_that_lacks_a_region_is_a_gap(read):
    with pytest.warns(EpisymWarning) as remarks:
        blank = read(REGIONS.replace("Sud,10,10", "Sud,,"))
        rowless = read(REGIONS.replace("2,SU,Sud,15,5\n", ""))
        partial = read(REGIONS.replace("Sud,10,10", "Sud,,"), partial_sums=True)
    assert_array_equal(blank, [[nan, nan], [18, 7], [26, 8]])
    assert_array_equal(rowless, [[11, 11], [nan, 2], [26, 8]])
    assert partial.loc[1].tolist() == [1, 1]
    assert sum("a region has no value" in str(remark.message) for remark in remarks) == 4


def test_a_region_adds_nothing_before_its_first_row(read):
    with pytest.warns(EpisymWarning, match="summed"):
        assert read(REGIONS.replace("1,SU,Sud,10,10\n", ""))["cumulative"].tolist() == [1, 18, 26]


def test_regions_are_not_added_to_their_own_total(read):
    total = "1,XX,{0},11,11\n2,XX,{0},18,7\n3,XX,{0},26,8\n"
    with pytest.raises(EpisymError, match='line 8: "World" is a total'):
        read(REGIONS + total.format("World"))
    with pytest.warns(EpisymWarning) as remarks:
        read(REGIONS + total.format("France"))
    assert any('"France" equals the sum' in str(remark.message) for remark in remarks)


@pytest.mark.parametrize("column", ["note", "anything"])
def test_a_repeated_date_is_refused_whatever_is_written_beside_it(read, column):
    text = f"date,n,{column}\n2020-03-01,1,\n2020-03-02,2,\n2020-03-02,5,corrected\n"
    with pytest.raises(EpisymError, match="(?s)line 4: 2020-03-02 is repeated: line 3.*--repeats"):
        read(text)
    settled = [read(text, repeats=way)["n"].iloc[1] for way in ("first", "last", "sum")]
    assert settled == [2, 5, 7]


def test_an_identical_row_counts_once_and_is_reported(read):
    with pytest.warns(EpisymWarning, match="repeated rows count once, at 2"):
        assert read("day,n\n1,1\n2,2\n2,2\n")["n"].tolist() == [1, 2]


def test_gaps_stay_gaps(read):
    with pytest.warns(EpisymWarning, match="missing after 4"):
        frame = read(
            "day,n\n1,1\n2,\n3,n/a\n4,<5\n6,-999\n7,0\n", missing=["<5", -999], columns="n"
        )
    assert frame.index.tolist() == [1, 2, 3, 4, 6, 7]
    assert_array_equal(frame["n"], [1, nan, nan, nan, nan, 0])


def test_months_of_unequal_length_are_no_gaps(read):
    assert len(read("month,n\nJan 2020,1\nFeb 2020,2\nMar 2020,3\nApr 2020,4\n")) == 4


def test_a_falling_total_is_reported_and_kept(read):
    text = "day,confirmed,active\n1,10,10\n2,20,20\n3,15,15\n4,30,30\n"
    with pytest.warns(EpisymWarning, match='"confirmed" falls by 5 at 3') as remarks:
        assert read(text)["confirmed"].tolist() == [10, 20, 15, 30]
    assert len(remarks) == 1
    assert len(read(text, end=2)) == 2


def test_daily_counts_use_the_day_before_the_window_and_bridge_no_gap(read):
    with pytest.warns(EpisymWarning, match="missing after 3"):
        frame = read("day,n\n1,1\n2,3\n3,6\n5,15\n6,21\n", daily=True, start=2)
    assert_array_equal(frame["n"], [2, 3, nan, 6])


def test_a_running_total_is_unknown_after_a_gap(read):
    with pytest.warns(EpisymWarning, match="gap at 4"):
        frame = read("day,n\n1,\n2,3\n3,1\n4,\n5,2\n", cumulative=True)
    assert_array_equal(frame["n"], [nan, 3, 4, nan, nan])


def test_a_sum_of_columns_is_a_column(read):
    frame = read("day,active,deaths,80+\n1,5,1,7\n", columns=["Active + deaths", "80+"])
    assert frame.loc[1].to_dict() == {"Active + deaths": 6, "80+": 7}


def test_a_difference_of_columns_is_a_column(read):
    frame = read("day,all,dead,well,0-4\n1,9,1,3,7\n", columns=["all - dead-well", "0-4+dead"])
    assert frame.loc[1].tolist() == [5, 8]


@pytest.mark.parametrize("total", ["Total,", ",Sum", ",Italy (total)"])
def test_a_row_of_totals_is_known_in_any_column_of_names(read, total):
    with pytest.raises(EpisymError, match="line 4.*is a total"):
        read(f"province,country,2020-03-01,2020-03-02\n,A,1,2\n,B,2,3\n{total},3,5")


@pytest.mark.parametrize("column", ["name", "key", "compartment"])
def test_the_compartments_of_a_long_table_are_not_added_up(read, column):
    frame = read(f"time,{column},value\n0,S,99\n0,I,1\n1,S,97\n1,I,3")
    assert frame.to_dict("list") == {"S": [99, 97], "I": [1, 3]}


def test_a_number_that_marks_a_gap_does_so_in_any_spelling(read):
    assert_array_equal(read("day,n\n1,5.0\n2,-999.0\n3,9.0", missing="-999")["n"], [5, nan, 9])


def test_the_increase_of_a_day_is_not_put_among_those_of_weeks(read):
    with pytest.warns(EpisymWarning, match="sooner than usual at 15"):
        frame = read("day,n\n0,0\n7,70\n14,140\n15,150\n22,220", daily=True)
    assert_array_equal(frame["n"], [nan, 70, 70, nan, 70])


def test_rounded_times_are_no_gaps(read):
    frame = read("time,n\n1944.016,1\n1944.055,2\n1944.093,4\n1944.131,7", daily=True)
    assert_array_equal(frame["n"], [nan, 1, 2, 3])


def test_a_running_total_over_a_missing_row_is_reported_also_before_the_window(read):
    with pytest.warns(EpisymWarning, match="missing after 2. The totals count nothing"):
        frame = read("day,n\n1,5\n2,7\n4,9\n5,1", cumulative=True, start=5)
    assert frame["n"].tolist() == [22]
