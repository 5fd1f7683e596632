import pytest

from gtime.errors import InputError
from gtime.fleet import roster
from gtime.inputs import numbers
from gtime.inputs.public_key import read_public_key
from gtime.inputs.table import read_table
from gtime.records.keys import PrivateKey
from tests.support.outsider import Device

CLEAN = "name,point\nCafé,a\nShed,b\n"


def read(tmp_path, data, encoding=None):
    (tmp_path / "t.csv").write_bytes(data)
    return [
        cells for _, cells in read_table(tmp_path / "t.csv", ("name", "point"), (), 5, encoding)
    ]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", ";").replace("\n", "\r\n").encode(),
        CLEAN.replace(",", "\t").encode(),
        b"sep=,\nR\xe9seau, 2026\n\n" + CLEAN.encode() + b",\n\n",
        'Point , NAME,notes\n a ,"Café","x, y"\nb,Shed\n'.encode(),
        "name,point,\nCafé,a,\nname,point,\nShed,b,".encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    assert read(tmp_path, data) == [["Café", "a"], ["Shed", "b"]]


def test_a_code_page_is_asked_for_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read(tmp_path, CLEAN.encode("cp1252"))
    assert read(tmp_path, CLEAN.encode("cp1252"), "cp1252")[0] == ["Café", "a"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04", "workbook"),
        (b"name,point,name\na,b,c\n", "appears twice"),
        (b"name,point\n" + b"a,b\n" * 6, "limit of 5 rows"),
        (b"name,point\n" + b"a" * 200_000, "line 2"),
        (b'name,point\n"a,b\nc,d\n', "quot"),
    ],
)
def test_a_bad_table_is_refused_by_its_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


@pytest.mark.parametrize(
    "text", ["-1234.5", "-1234,5", "-1,234.5", "-1.234,5", "\u22121 234,5", "-1.2345E+3"]
)
def test_decimals_in_any_spelling(text):
    assert numbers.Decimals().read(text, "here") == -1234.5


def test_whole_numbers_refuse_what_is_ambiguous():
    assert [numbers.whole(text, "") for text in ("7400", "7 400", "7.400E+03", "1,000,000")] == [
        7400
    ] * 3 + [10**6]
    for text in ("7.400", "7,400", "7.4", "-1", "1.25e1"):
        with pytest.raises(InputError):
            numbers.whole(text, "")


def test_a_public_key_is_taken_as_a_file_as_pem_or_as_hex(tmp_path):
    device = Device()
    (tmp_path / "k.pem").write_text(device.pem.replace("\n", "\r\n"), "utf-16")
    for given in ("k.pem", device.pem, device.pem.replace("\n", " "), device.public_key.hex()):
        assert read_public_key(given, tmp_path) == device.public_key
    for given, message in (
        (PrivateKey().to_pem().decode(), "private key"),
        ("04" * 65, "not a public key"),
    ):
        with pytest.raises(InputError, match=message):
            read_public_key(given)


def test_a_roster_joins_a_devices_rows_and_refuses_contradictions(tmp_path):
    path = tmp_path / "r.csv"
    path.write_text("name,point,max_power_w\nhouse,grid,9000\nhouse,solar,\n")
    (house,) = roster.read_roster(path, None)
    assert (house.points, house.max_power_w) == (["grid", "solar"], 9000)
    path.write_text("name,point,max_power_w\nhouse,grid,9000\nhouse,solar,1\n")
    with pytest.raises(InputError, match=r"line 3: 'house' is described differently at .*line 2"):
        roster.read_roster(path, None)


def test_a_misspelt_optional_column_is_not_passed_over(tmp_path):
    (tmp_path / "r.csv").write_text("name,point,street,max power (kW)\nhouse,grid,x,9\n")
    with pytest.raises(InputError, match="max_power_kw meant to be max_power_w"):
        roster.read_roster(tmp_path / "r.csv", None)
