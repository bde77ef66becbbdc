"""Publishers' own files, with the answers that SOURCES.md lists beside them."""

import warnings

import pytest

import episym

pytestmark = pytest.mark.filterwarnings("ignore::episym.EpisymWarning")

CONFIRMED = "jhu_time_series_covid19_confirmed_global"
DEATHS = "jhu_time_series_covid19_deaths_global"
ECDC = "ecdc_geographic_distribution_worldwide"
WHO = "who_covid19_global_data"
RIVM = "rivm_aantallen_gemeente_cumulatief"


@pytest.mark.parametrize(
    ("name", "where", "answers"),
    [
        (CONFIRMED, {"Country/Region": "Italy"}, {"count": 105792}),
        (CONFIRMED, {"Country/Region": "China"}, {"count": 82279}),
        (CONFIRMED, {"Country/Region": "Korea, South"}, {"count": 9786}),
        (DEATHS, {"Country/Region": "Italy"}, {"count": 12428}),
        (DEATHS, {"Country/Region": "Canada"}, {"count": 101}),
        (
            WHO,
            {"Country": "Italy"},
            {"Cumulative_cases": 101739, "New_cases": 4050, "Cumulative_deaths": 11591},
        ),
        (WHO, {"Country_code": "NA"}, {"Cumulative_cases": 11}),
        (
            "dpc_covid19_ita_andamento_nazionale",
            {},
            {"totale_casi": 105792, "deceduti": 12428, "totale_positivi": 77635},
        ),
        (RIVM, {"Municipality_name": "Tholen"}, {"Total_reported": 35}),
        (RIVM, {}, {"Total_reported": 161, "Deceased": 12}),
    ],
)
def test_the_counts_of_31_march_are_the_published_ones(shared, name, where, answers):
    frame = episym.read(shared / "data" / "raw" / f"{name}.csv", where=where)
    assert frame.loc["2020-03-31", list(answers)].to_dict() == answers


def test_daily_counts_newest_first_add_up_to_the_published_totals(shared):
    path, italy = shared / "data" / "raw" / f"{ECDC}.csv", {"countriesAndTerritories": "Italy"}
    assert episym.read(path, where=italy).at["2020-03-02", "cases"] == 561
    totals = episym.read(path, where=italy, columns=["cases", "deaths"], cumulative=True)
    assert totals.loc["2020-03-31"].tolist() == [101739, 11591]


def test_the_revisions_in_a_published_series_are_reported_and_nothing_else(shared):
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        episym.read(shared / "data" / "clean" / "italy_dpc.csv")
    first, second = (str(remark.message) for remark in remarks)
    assert '"confirmed" falls by 148 at 2020-06-19' in first
    assert '"deaths" falls by 31 at 2020-06-24' in second


# Made-up counts, in layouts that are common among publishers. Each sums to 3 and then 30.
LAYOUTS = {
    "codes and coordinates": """data,stato,codice_regione,denominazione_regione,lat,long,n,note
2020-03-13T17:00:00,ITA,13,Abruzzo,42.35,13.39,1,
2020-03-13T17:00:00,ITA,17,Basilicata,40.63,15.80,2,x
2020-03-14T17:00:00,ITA,13,Abruzzo,42.35,13.39,10,
2020-03-14T17:00:00,ITA,17,Basilicata,40.63,15.80,20,""",
    "counties of one name": """date,county,state,fips,n
2020-03-13,Orange,California,06059,1
2020-03-13,Orange,Florida,,2
2020-03-14,Orange,California,06059,10
2020-03-14,Orange,Florida,,20""",
    "dates as digits, beside time stamps": """date,state,n,lastUpdateEt,hash
20200314,AK,10,3/12/2020 00:00,a1
20200314,AL,20,3/14/2020 11:00,b2
20200313,AK,1,3/12/2020 00:00,c3
20200313,AL,2,3/13/2020 11:00,d4""",
    "a date of the report": """Version;Date_of_report;Date_of_publication;Province;n
2;2020-10-01 10:00:00;2020-03-13;Drenthe;1
2;2020-10-01 10:00:00;2020-03-13;Zeeland;2
2;2020-10-01 10:00:00;2020-03-14;Drenthe;10
2;2020-10-01 10:00:00;2020-03-14;Zeeland;20""",
    "age groups": """DATE,AGEGROUP,SEX,n
2020-03-13,0-9,F,1
2020-03-13,10-19,F,2
2020-03-14,0-9,F,4
2020-03-14,0-9,M,6
2020-03-14,10-19,F,15
2020-03-14,10-19,M,5""",
    "dates across, after numbers": """UID,FIPS,Admin2,Lat,Long_,Key,Population,3/13/20,3/14/20
84001001,1001.0,Autauga,32.5,-86.6,"Autauga, Alabama, US",55869,1,10
84001003,1003.0,Baldwin,30.7,-87.7,"Baldwin, Alabama, US",223234,2,20""",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_counts_are_summed_over_regions(read, layout):
    frame = read(LAYOUTS[layout])
    assert [str(day) for day in frame.index.date] == ["2020-03-13", "2020-03-14"]
    assert frame.to_numpy().tolist() == [[3], [30]]
