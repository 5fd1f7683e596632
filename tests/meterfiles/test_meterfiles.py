import io
import json
import zipfile
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gtime.errors import InputError
from gtime.meterfiles import reading, workbook
from gtime.meterfiles.options import Options

BRUSSELS = ZoneInfo("Europe/Brussels")
NOON = int(datetime(2024, 3, 15, 12, tzinfo=BRUSSELS).timestamp())
TAKEN = [(0, 60, 500), (60, 120, 250), (120, 180, 750)]


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return reading.read(data, "meter.csv", Options(**options), BRUSSELS)


def found(file, direction="import", origin=NOON):
    """Minutes from the origin to each start and end, and watt-hours."""
    return [
        ((span.start - origin) / 60, (span.end - origin) / 60, span.mwh / 1000)
        for span in file.spans[direction]
    ]


def wh(file, direction="import"):
    return [energy for _, _, energy in found(file, direction)]


def hourly(header, *rows, separator=","):
    lines = (f"2024-03-15 {12 + n}:00{separator}{row}" for n, row in enumerate(rows))
    return "\n".join([f"time{separator}{header}", *lines])


def three(header, row):
    values = enumerate(("0.5", "0.25", "0.75"))
    rows = (
        row.format(h=12 + n, e=13 + n, pm=n or 12, s=NOON + 3600 * n, v=v, c=v.replace(".", ","))
        for n, v in values
    )
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,kWh", "2024-03-15T{h}:00:00+01:00,{v}"),
        ("time;kWh", "Fri, 15 Mar 2024 {h}:00;{c}"),
        ("Zählerdaten\nExport vom;16.03.2024\n\nDatum;Uhrzeit;Bezug [kWh]", "15.03.24;{h}:00;{c}"),
        ("Date\tUsage (kWh)\tCost ($)", "3/15/2024 {pm}:00 PM\t{v}\t1.2"),
        ("Date|Énergie soutirée\n|kWh", "15 mars 2024 {h}h00|{c}"),
        ("timestamp,energy_kwh,voltage", "{s},{v},230"),
        ("ts,import", "{s}000,{v} kWh"),
        ("End time,kWh", "2024-03-15 {e}:00,{v}"),
        ("Date,Start,End,Usage,Units", "2024-03-15,{h}:00,{h}:59,{v},kWh"),
        ("Datum;Tijd;Afname (kWh)", "15-03-2024;{h}:00 - {e}:00;{c}"),
        ("Consumption (kWh), Start, End", "{v}, 2024-03-15T{h}:00+01:00, 2024-03-15T{e}:00+01:00"),
        ("CUPS;Fecha;Hora;Consumo_kWh", "ES01;15/03/2024;{e};{c}"),
        ("time,Mean power (kW),Reactive (kvar)", "20240315{h}00,{v},3"),
        ("time,EAN,Verbruik,Type", "2024-03-15 {h}:00,871600000000000001,{v},Elektriciteit"),
        ("time,Import (kWh),Import T1 (kWh),Import T2 (kWh)", "2024-03-15 {h}:00,{v},{v},0"),
        ("To,To day,From,From day,kWh", "{e}:00,2024-03-15,{h}:00,2024-03-15,{v}"),
        ("", "2024/03/15 {h}:00:00,{v}"),
    ],
)
def test_spellings_of_the_same_three_hours_agree(header, row):
    assert found(read(three(header, row))) == TAKEN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_agree(encoding):
    content = hourly("Énergie injectée (kWh)", "0.5", "0.25", "0.75")
    assert found(read(content.encode(encoding)), "export") == TAKEN


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("mWh", 0.002), ("Wh", 2), ("energyWh", 2), ("power_w", 2), ("kW", 2e3), ("importKwh", 2e3),
        ("Energia w kWh", 2e3), ("Leistung in kW", 2e3), ("MWh", 2e6), ("energyMWh", 2e6),
    ],
)  # fmt: skip
def test_a_unit_keeps_its_prefix(header, expected):
    assert wh(read(hourly(header, 2, 1))) == [expected, expected / 2]


def test_an_interval_may_end_at_the_next_midnight():
    file = read("Date,From,To,kWh\n2024-03-15,22:00,23:00,2\n2024-03-15,23:00,00:00,1")
    assert found(file) == [(600, 660, 2000), (660, 720, 1000)]


def test_thousands_typed_as_text_are_told_by_the_numbers_beside_them():
    values = dict(zip(HOURS, (949, "1.104", 394), strict=True))
    assert wh(read(json.dumps({"unit": "Wh", "values": values}))) == [949, 1104, 394]


def test_order_repeats_and_footers_change_nothing():
    header, *rows = hourly("kWh", "0.5", "0.25", "0.75").split("\n")
    content = "\n".join([header, *rows[::-1], header, rows[0], "Total,1.5", "Thank you"])
    assert found(read(content)) == TAKEN


def test_empty_values_and_gaps_stay_missing():
    content = hourly("kWh", "0.5", "", "NaN", "0.25") + "\n2024-03-15 20:00,0.3"
    assert found(read(content)) == [(0, 60, 500), (180, 240, 250), (480, 540, 300)]


def test_long_form_adds_tariffs_and_leaves_out_gas():
    labels = [
        ("1.8.1", "kWh", 0.5),
        ("1.8.2", "kWh", 0.25),
        ("2.8.1", "kWh", 0.1),
        ("Gas", "m³", 9),
    ]
    rows = [f"2024-03-15 {h}:00,{n},{v},{unit}" for h in (12, 13) for n, unit, v in labels]
    file = read("\n".join(["time,OBIS,value,unit", *rows]))
    assert (wh(file), wh(file, "export")) == ([750, 750], [100, 100])


def test_a_signed_column_gives_both_directions():
    content = hourly("Net (kWh)", "0.5", "-0.25")
    assert (wh(read(content)), wh(read(content), "export")) == ([500, 0], [0, 250])
    assert wh(read(content, export_column="net")) == [0, 250]


def test_a_row_for_each_day_may_be_stamped_at_the_end():
    header = ",".join(f"{hour % 24:02}:00" for hour in range(1, 25))
    file = read(f"Day,{header},Total\n2024-03-15,{'0.5,' * 24}12")
    assert found(file) == [(start, start + 60, 500) for start in range(-720, 720, 60)]


def test_days_follow_the_calendar_and_thousands_are_told_from_fractions():
    file = read('Date,Produced (Wh)\n03/29/2024,"8,298"\n03/30/2024,949\n03/31/2024,"1,500"')
    assert wh(file, "export") == [8298, 949, 1500]
    assert [(s.end - s.start) // 3600 for s in file.spans["export"]] == [24, 24, 23]


@pytest.mark.parametrize(("day", "hours"), [((3, 31), 23), ((10, 27), 25)])
@pytest.mark.parametrize("arrange", [list, reversed, sorted])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_a_steady_kilowatt_through_a_clock_change(day, hours, arrange, stamp):
    midnight = int(datetime(2024, *day, tzinfo=BRUSSELS).timestamp())
    starts = range(midnight, midnight + hours * 3600, 900)
    walls = [datetime.fromtimestamp(s + 900 * (stamp == "end"), BRUSSELS) for s in starts]
    file = read("\n".join(["time,kW", *arrange([f"{wall:%F %R},1" for wall in walls])]))
    assert [span[:3] for span in file.spans["import"]] == [(s, s + 900, 250_000) for s in starts]


def test_a_passing_zero_books_nothing():
    file = read(hourly("kWh", "5.120", "unavailable", "0.000", "5.129"))
    assert found(file) == [(0, 180, 9)]
    assert any("passing zero" in warning for warning in file.warnings)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ((100, 101, 103, 1, 3), [1, 2, 2]),
        ((100, 101, 9999, 102, 104), [1, 1, 2]),
        ((100, 102, 101, 103), [2, 1]),
        ((0, 5000, 5001, 5003), [1, 2]),
    ],
)
def test_resets_spikes_and_dips_of_a_register_book_nothing(readings, expected):
    assert wh(read(hourly("Wh", *readings), values="register")) == expected


def test_tariff_registers_add_up_even_if_one_is_idle():
    rows = ["874;824;1608;722", "877;824;1608;722", "879;824;1610;722"]
    header = "StandNormaal;StandDal;TerugleveringNormaal;TerugleveringDal"
    file = read(hourly(header, *rows, separator=";"))
    assert (wh(file), wh(file, "export")) == ([3000, 2000], [0, 2000])


@pytest.mark.parametrize(
    ("content", "flag", "answer", "expected"),
    [
        ("time,kWh\n03/04/2024 12:00,2\n03/04/2024 13:00,1", "date_order", "dmy", [2000, 1000]),
        (hourly("kWh", '"2,500"', '"1,250"'), "decimal_mark", "comma", [2500, 1250]),
        (hourly("kWh", 1, 2, 3), "values", "register", [1000, 1000]),
        (hourly("Wh", *[1, 2, 4, 6, 7] * 2), "values", "register", [1, 2, 2, 1] * 2),
        (
            hourly("Produced,Consumed,Exported", "3,2,1", "2,1,1"),
            "import_column",
            "consumed",
            [2000, 1000],
        ),
        (hourly("usage", 394, 357), "unit", "Wh", [394, 357]),
        (hourly("import_mwh", 2000, 1000), "unit", "mWh", [2, 1]),
        (hourly("Flat 1 (Wh),Flat 2 (Wh)", "4,3", "2,1"), "import_column", "Flat 2", [3, 1]),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(content, flag, answer, expected):
    with pytest.raises(InputError, match=f"--{flag.replace('_', '-')}"):
        read(content)
    assert wh(read(content, **{flag: answer})) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2", "no column of dates"),
        (hourly("kWh", 2, "1O", 1), "line 3: '1O' is not a number"),
        (hourly("kWh", "0,5", "0,2"), "line 2: there are more values than columns"),
        (hourly("kWh", 2, 1) + "\n2024-03-15 12:00,3", "line 4: .* line 2 has 2"),
        (hourly("kWh", 2, 1) + "\n2024-02-30 12:00,3", "line 4: .* not a possible date"),
        (hourly("kWh", 2, '"1', 3), "never closed"),
        (hourly("Gas (m³)", 2, 1), "no column of electric energy"),
        ("time,kWh\n2024-03-31 01:30,2\n2024-03-31 02:30,1", "does not exist"),
        ("100,NEM12\nx,20240315,1,2,3", "line 2: 'x' is not a NEM12 record"),
        ("[" * 100_000, "nested deeper"),
        ("[" * 50 + "]" * 50, "nested deeper"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_faulty_file_is_refused_with_its_cause(content, message):
    with pytest.raises(InputError, match=f"meter.csv.*{message}"):
        read(content)


def test_only_local_times_need_a_zone():
    with pytest.raises(InputError, match="--timezone"):
        reading.read(hourly("kWh", 2, 1).encode(), "a.csv", Options())
    assert found(reading.read(three("time,kWh", "{s},{v}").encode(), "a.csv", Options())) == TAKEN


HOURS = {"2024-03-15 12:00": 0.5, "2024-03-15 13:00": 0.25, "2024-03-15 14:00": 0.75}
RECORDS = [{"date": date, "value": value} for date, value in HOURS.items()]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"energy": {"unit": "kWh", "total": 1.5, "values": RECORDS}}),
        json.dumps({"made": "2024-04-01", "count": 3, "tags": [], "import_kwh": RECORDS}),
        json.dumps(HOURS),
        json.dumps({"time": list(HOURS), "kwh": list(HOURS.values())}),
        json.dumps(list(HOURS.items())),
        "\n".join(map(json.dumps, RECORDS)),
    ],
    ids=["nested", "labelled", "keyed", "columns", "pairs", "lines"],
)
def test_shapes_of_json_agree(content):
    assert found(read(content)) == TAKEN


def xlsx(*titles):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for title in titles:
        sheet = book.create_sheet(title)
        sheet.append(["Date", "Time", "Import (kWh)"])
        for hour, value in enumerate((0.5, "0,25", 0.75), 12):
            sheet.append([datetime(2024, 3, 15), time(hour), value])  # noqa: DTZ001
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_an_interval_that_lacks_a_phase_is_missing_but_not_one_that_lacks_a_tariff():
    rows = ("0.5,0.25", "0.25,", "0.5,0.5")
    phases = read(hourly("Import L1 (kWh),Import L2 (kWh)", *rows))
    assert found(phases) == [(0, 60, 750), (120, 180, 1000)]
    assert phases.describe()["empty_intervals"] == 1
    assert any("lack a phase" in warning for warning in phases.warnings)
    assert wh(read(hourly("Import T1 (kWh),Import T2 (kWh)", *rows))) == [750, 250, 1000]


def test_a_reading_absent_from_one_phases_register_loses_no_energy():
    rows = ("100,200", "101,", "102,204")
    file = read(hourly("Import L1 (kWh),Import L2 (kWh)", *rows), values="register")
    assert wh(file) == [3000, 3000]


@pytest.mark.parametrize("typo", ["1..", "2,.", "1.2.3"])
def test_a_mistyped_number_among_whole_ones_is_named(typo):
    with pytest.raises(InputError, match=f"line 3: '{typo}' is not a number"):
        read(hourly("Import (Wh)", "500", typo, "750", separator=";"))


def test_a_workbook_is_read_from_its_one_sheet_with_dates():
    assert found(read(xlsx("Data"))) == TAKEN
    with pytest.raises(InputError, match="--sheet"):
        read(xlsx("A", "B"))
    assert found(read(xlsx("A", "B"), sheet="B")) == TAKEN


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**20 + 1))
    with pytest.raises(InputError, match="unpacks to more"):
        read(data.getvalue())


def nem12(*records):
    return "\n".join(["100,NEM12,202403160000,A,B", *records, "900"])


def channel(suffix, unit="KWH", nmi="N1"):
    return f"200,{nmi},E1,1,{suffix},N1,S,{unit},30,"


def day(value, quality="A", updated="20240316000000"):
    return f"300,20240315,{f'{value},' * 48}{quality},,,{updated},"


def test_nem12_keeps_market_time_adds_channels_and_leaves_out_null_data():
    records = [
        channel("E1"),
        day(0.5),
        channel("E2", "WH"),
        day(20),
        channel("Q1", "KVARH"),
        day(9),
    ]
    file = read(nem12(*records, channel("B1"), day(1, "V"), "400,1,46,N,,", "400,47,48,A,,"))
    midnight = (datetime(2024, 3, 15, tzinfo=UTC) - timedelta(hours=10)).timestamp()
    assert found(file, origin=midnight) == [(m, m + 30, 520) for m in range(0, 1440, 30)]
    assert wh(file, "export") == [1000, 1000]


def test_nem12_has_no_sum_where_one_circuit_is_null():
    second = (channel("E2"), day(1, "V"), "400,1,46,N,,", "400,47,48,A,,")
    assert wh(read(nem12(channel("E1"), day(0.5), *second))) == [1500, 1500]


def test_nem12_takes_the_latest_version_of_a_day_and_asks_which_meter():
    assert wh(read(nem12(channel("E1"), day(2, updated="20240401000000"), day(1)))) == [2000] * 48
    two = nem12(channel("E1"), day(1), channel("E1", nmi="N2"), day(2))
    with pytest.raises(InputError, match="--import-column"):
        read(two)
    assert wh(read(two, import_column="N2 E1")) == [2000] * 48


@settings(max_examples=150)
@given(
    st.sampled_from(
        [
            three("Date;Start;End;Usage;Units", "15/03/2024;{h}:00;{e}:00;{c};kWh"),
            hourly("Import T1,Import T2", "100,5", "101,5", "102,6"),
            json.dumps({"unit": "kWh", "values": RECORDS}),
            nem12(channel("E1"), day(1)),
        ]
    ),
    st.integers(0, 250),
    st.integers(0, 12),
    st.text('0123456789,;.:-+"\n\0 e[]{}²é', max_size=4),
)
def test_a_damaged_file_is_refused_or_gives_orderly_intervals(content, at, cut, patch):
    try:
        file = read(content[:at] + patch + content[at + cut :])
    except InputError:
        return
    for spans in file.spans.values():
        edges = [edge for span in spans for edge in span[:2]]
        assert edges == sorted(edges)
        assert all(span.start < span.end and span.mwh >= 0 for span in spans)


@pytest.mark.parametrize(
    ("name", "columns", "totals"),
    [
        ("fluvius-en-15min", {}, (1348, 286_321, 48_321)),
        ("enphase-hourly", {}, (2927, 853_313, 1_420_563)),
        (
            "enphase-hourly",
            {"import_column": "consumed", "export_column": "produced"},
            (2927, 1_750_565, 2_317_815),
        ),
        ("dsmr-reader-hourly", {}, (745, 378_340, 175_027)),
        ("nem12-solar-5min", {}, (8928, 270_738, 589_172)),
        ("sma-inverter-5min", {}, (575, None, 92_669)),
    ],
)
def test_real_exports_give_their_published_totals(shared_data, name, columns, totals):
    report = read((shared_data / f"meter-exports/{name}.csv").read_bytes(), **columns).describe()
    assert (report["intervals"], report["import_wh"], report["export_wh"]) == totals
