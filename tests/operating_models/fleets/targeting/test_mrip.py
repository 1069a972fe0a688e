"""MRIP trip files: a real one, and a made-up one that exercises each filter."""

import zipfile

import pandas as pd
import pytest
from pytest import approx

from mse import InputError, ResultWarning
from mse.targeting import Specification, fit, read_mrip
from tests.support.helpers import cli

SPECIES = ["red snapper", "gag"]
TRIPS = """prim2_common,prim1_common,YEAR,ST,SUB_REG,MODE_FX,AREA_X,ID_CODE,wp_int
GAG,RED SNAPPER,2018,12,7,7,4,1000020180101001,10
,RED SNAPPER,2018,12,6,5,1,1000020180101002,20
GAG,RED DRUM,2018,1,7,3,5,1000020180101003,30
RED SNAPPER,GAG,2018,28,7,5,2,1000020180101004,40
,,2018,1,7,7,5,1000020180101005,50
"""


@pytest.fixture
def trips(here):
    (here / "trip_20181.csv").write_text(TRIPS)
    return here / "trip_20181.csv"


def test_real_file(shared):
    file = shared / "mrip" / "trip_20181.csv"
    filters = ("--sub-regions", "gulf", "--modes", "private,charter", "--areas", "ocean")
    result = cli("targeting", "mrip", file, "--species", "Vermilion Snapper", *filters)
    assert result.out == "year,species,interviews\n2018,vermilion snapper,6\n"
    weights = pd.read_csv(file).query("prim1_common == 'GRAY SNAPPER' and ST == 12")["wp_int"]
    row = read_mrip(file, ["gray snapper"], states=["FL"], weights=True).iloc[0]
    assert list(row)[2:] == approx([len(weights), weights.sum(), (weights**2).sum()])


@pytest.mark.filterwarnings("ignore::mse.errors.ResultWarning")
@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, [30, 40]),
        ({"target": "second"}, [40, 40]),
        ({"target": "first-or-second"}, [30, 70]),
        ({"states": ["FL"], "sub_regions": ["gulf"]}, [10, 0]),
        ({"states": [28]}, [0, 40]),
        ({"modes": ["charter"]}, [20, 40]),
        ({"areas": ["federal"]}, [10, 40]),
        ({"areas": ["inland", "state"], "target": "first-or-second"}, [20, 30]),
    ],
)
def test_filters(trips, options, weights):
    assert list(read_mrip(trips, SPECIES, weights=True, **options)["weight"]) == weights


def test_folders_archives_and_other_column_orders(trips, here):
    later = pd.read_csv(trips, dtype=str).assign(YEAR="2019").rename(columns=str.swapcase)
    with zipfile.ZipFile("ps_2019_csv.zip", "w") as archive:
        archive.writestr("trip_20191.csv", later.iloc[:, ::-1].to_csv(index=False))
        archive.writestr("catch_20191.csv", "not trips")
    table = read_mrip([here, "ps_2019_csv.zip"], SPECIES)
    assert list(table["year"]) == [2018, 2018, 2019, 2019]
    assert list(table["interviews"]) == [2, 1, 2, 1]
    assert set(read_mrip([here, "ps_2019_csv.zip"], SPECIES, years=[2019])["year"]) == {2019}


def test_its_table_can_be_fitted(trips):
    cli("targeting", "mrip", trips, "--species", "red snapper,gag", "--weights", "-o", "out.csv")
    rules = pd.DataFrame({"year": 2018, "species": SPECIES})
    fitted = fit("out.csv", rules, models={"intercepts": Specification()})
    assert list(fitted.shares["fitted"]) == approx([3 / 7, 4 / 7])


def test_warns_of_what_it_did_not_find(trips):
    with pytest.warns(ResultWarning, match="did you mean 'red snapper'"):
        read_mrip(trips, ["red snaper"])
    with pytest.warns(ResultWarning, match="no interviews from 2017"):
        read_mrip(trips, SPECIES, years=range(2017, 2019))


def test_bad_input(trips):
    with pytest.raises(InputError, match="this interview is also in"):
        read_mrip([trips, trips], SPECIES)
    with pytest.raises(InputError, match="did you mean 'charter'"):
        read_mrip(trips, SPECIES, modes=["charters"])
    with pytest.raises(InputError, match="left after the state filter"):
        read_mrip(trips, SPECIES, states=["NC"])
    assert cli("targeting", "mrip", trips, "--species", "gag", "--years", "2019-2006").status == 2
    trips.write_text(TRIPS.replace(",40\n", ",\n").replace("AREA_X", "AREA"))
    with pytest.raises(InputError, match="line 5, column wp_int"):
        read_mrip(trips, SPECIES, weights=True)
    with pytest.raises(InputError, match="area_x is missing"):
        read_mrip(trips, SPECIES, areas=["ocean"])
