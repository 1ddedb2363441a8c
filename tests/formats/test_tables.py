from decimal import Decimal
from pathlib import Path

import pytest

from edgebid.errors import InputError
from edgebid.formats.tables import csv_lines, read_table

COLUMNS = {"id": "id", "lat": "lat", "latitude": "lat", "lon": "lon", "value": "value"}


def read(text):
    Path("t.csv").write_text(text)
    table = read_table(
        Path("t.csv"), COLUMNS, numeric={"lat", "lon", "value"}, needs=[{"lat", "lon"}]
    )
    return [row.data for row in table]


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon\n007,-37.8,144.9\n",
        'LON,Note,Latitude,ID\n144.9,"a, b\nc",-37.8,007',
        "id;lat;lon\n007;-37,8;144,9\n",
        "id\tlat\tlon\n007\t-37.8\t144.9\n",
        "Sites in town\n\n id , lat , lon \n\n 007 , -37.8 , 144.9 \n,,\n",
    ],
)
def test_ordinary_forms_read_alike(text):
    assert read(text) == [{"id": "007", "lat": "-37.8", "lon": "144.9"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n1,2\n3", "line 3: has 1 cells .* truncated"),
        ("lat,lon\n1,5,2,5\n", "line 2: has 4 cells"),
        ('lat,lon,id\n1,2,"a\n3,4,b\n', "line 2: .* quote is never closed"),
        ("lat,latitude,lon\n1,2,3\n", "both give lat"),
        ("lat;lon;value\n1;2;1,500\n", "may mark decimals or thousands"),
        ("north,east\n1,2\n", "no header line with the columns lat and lon"),
        ("lat,lon\n", "no rows"),
        ("lat,lon,value ($)\n1,2,3\n", "did you mean 'value'"),
        ("lat,lon,Values\n1,2,3\n", "'Values' would be left unread; did you mean 'value'"),
    ],
)
def test_an_ambiguous_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_written_text_is_no_formula_and_numbers_have_no_exponent():
    assert (
        csv_lines([["=SUM(A1)", "a,b", Decimal("1E-7"), None]]) == '\'=SUM(A1),"a,b",0.0000001,\n'
    )
