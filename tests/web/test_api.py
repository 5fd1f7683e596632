import csv
import io

import pytest
from fastapi import HTTPException

from gtime.accounts import store
from gtime.records import keys, proof
from gtime.records.checkpoint import Checkpoint
from gtime.records.seal import Pins
from gtime.trust.checkpoints import verifier_of
from gtime.web.throttle import Throttle
from tests.support.outsider import START

PASSWORD = "correct horse battery"


def metered(bench, point="office", count=10):
    device = bench.device(point)
    bench.send(device, b"".join(device.records(count)))
    return device


def every_page(web, who, path, **parameters):
    page = web.get(who, path, **parameters)
    yield from page["items"]
    while page["next"]:
        page = web.get(who, path, **parameters, after=page["next"])
        yield from page["items"]


def test_a_tenant_sees_neither_a_neighbour_nor_the_last_tenant(web, bench):
    device, _ = metered(bench), metered(bench, "next door")
    web.account("first", owns=["office"])
    web.account("second", owns=["office"], since=START + 300)
    period = {"start": START - 3600, "end": START + 3600, "by": "hour"}
    for who, sequences, mwh in (("first", range(6), 5000), ("second", range(5, 10), 4000)):
        seen = every_page(web, who, "readings", point="office", limit=2)
        assert [reading["sequence"] for reading in seen] == list(sequences)
        intervals = web.get(who, "energy", point="office", **period)
        assert sum(interval["import_mwh"] or 0 for interval in intervals) == mwh
        (point,) = web.get(who, "points")["items"]
        assert (point["name"], point["latest"]["sequence"]) == ("office", sequences[-1])
        sheet = web.call(who, "GET", "readings.csv", params={"point": "office"}).text
        assert len(sheet.splitlines()) == 1 + len(sequences)
        for path in ("point", "readings", "readings.csv", "energy", "energy.csv"):
            web.get(who, path, 404, point="next door", **period)
    record = {"device_id": device.id.hex(), "sequence": 4}
    web.get("second", "proof", 404, **record)
    data = web.call("first", "GET", "proof", params=record).content
    key = keys.parse_public_key(web.call(None, "GET", "key").text)
    assert proof.verify(data, key, Pins()).record.import_mwh == 4000

    verdict = web.call(None, "POST", "verify", content=data).json()
    assert verdict["ok"]
    assert verdict["result"]["issuer_checked"]
    forged = data[:-1] + bytes([data[-1] ^ 1])
    assert not web.call(None, "POST", "verify", content=forged).json()["ok"]


def test_pages_follow_each_other_and_the_public_sees_headers_only(web, bench):
    for name in "abcde":
        metered(bench, name, 3)
    web.account("boss", "operator")
    for path in ("points", "devices"):
        assert [item["name"] for item in every_page(web, "boss", path, limit=2)] == list("abcde")
    newest = every_page(web, "boss", "readings", point="a", limit=1, newest_first=True)
    assert [reading["sequence"] for reading in newest] == [2, 1, 0]
    blocks = list(every_page(web, None, "blocks", limit=2))
    assert [block["index"] for block in blocks] == [5, 4, 3, 2, 1, 0]
    assert [block["previous"] for block in blocks[:-1]] == [block["hash"] for block in blocks[1:]]
    assert web.get(None, "blocks/3") == blocks[2]
    web.get(None, "blocks/6", 404)
    note = web.call(None, "GET", "checkpoint").text
    assert verifier_of(bench.ledger.connection).has_signed(note)
    assert Checkpoint.parse(note).size == 6
    metrics = web.call("boss", "GET", "/metrics").text
    assert "gtime_records_total 15.0" in metrics
    assert 'gtime_alerts{name="failed_audit"} 0.0' in metrics


def test_names_stay_text_in_sql_and_csv(web, bench):
    web.account("boss", "operator")
    for name in ("=1+1", "'; DROP TABLE entries; --", "a;@b/../%s"):
        metered(bench, name, 2)
        for path in ("readings.csv", "energy.csv"):
            query = {"point": name, "start": START, "end": START + 120}
            text = web.call("boss", "GET", path, params=query).content.decode("utf-8-sig")
            row = next(csv.DictReader(io.StringIO(text)))
            assert row["point"] == (f"'{name}" if name[0] == "=" else name)
        assert row["import_kwh"] == "0.001000"
    for bad in ({"point": "a\0"}, {"point": "=1+1", "after": "x"}, {"point": "=1+1", "limit": 0}):
        assert web.get("boss", "readings", 400, **bad)["error"]
    long = web.get("boss", "energy", 400, point="=1+1", start=0, end=START, by="minute")
    assert "200,000" in long["error"]
    assert bench.problems() == []


def test_a_session_needs_the_password_and_ends_with_it(web):
    web.account("ana", password=PASSWORD)
    for name, password in (("ana", "wrong"), ("nobody", PASSWORD)):
        web.call(None, "POST", "session", 401, json={"name": name, "password": password})
    answer = web.call(None, "POST", "session", json={"name": "Ana ", "password": PASSWORD})
    assert {"HttpOnly", "SameSite=strict"} <= set(answer.headers["set-cookie"].split("; "))
    assert web.get(None, "session")["account"] == {"name": "ana", "role": "member"}
    web.call(None, "DELETE", "session", 401)  # As a form on another site would send it.
    stored = (web.bench.home.accounts().folder / "ana.json").read_text()
    assert PASSWORD not in stored
    assert web.tokens["ana"] not in stored
    web.bench.home.accounts().set_password("ana", PASSWORD + "!")
    assert web.get(None, "session")["account"] is None
    web.get("ana", "points")
    web.bench.home.accounts().disable("ana")
    web.get("ana", "points", 401)


def test_logins_and_uploads_have_limits(web, monkeypatch):
    monkeypatch.setattr(store.Accounts, "has_password", lambda *_: False)
    login = {"name": "ana", "password": "guess"}
    answers = [web.request(None, "POST", "session", json=login) for _ in range(11)]
    assert [answer.status_code for answer in answers] == [401] * 10 + [429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= 60
    assert "65,536" in web.call(None, "POST", "session", 413, content=bytes(65_537)).text
    web.call(None, "POST", "session", 413, content=iter([bytes(40_000)] * 2))
    web.call(None, "POST", "session", 413, content=bytes(20_000_000))
    deep = {"content": b"[" * 60_000, "headers": {"Content-Type": "application/json"}}
    assert web.client.post("/api/v1/session", **deep).status_code == 400


def test_a_throttle_recovers_one_try_at_a_time():
    now = [0]
    throttle = Throttle(2, 60, lambda: now[0])
    for now[0], allowed in ((0, 2), (59, 0), (60, 1), (10**6, 2)):
        for _ in range(allowed):
            throttle.spend("key")
        with pytest.raises(HTTPException):
            throttle.spend("key")


def test_an_upload_is_imported_once(web, bench):
    web.account("boss", "operator")
    sheet = "start,import (kWh)\n2026-03-01T00:00Z,1.5\n2026-03-01T01:00Z,2\n2026-03-01T02:00Z,0\n"
    upload = {
        "params": {"point": "barn", "file_name": "barn.csv", "values": "interval"},
        "content": sheet,
    }
    for _ in range(2):
        assert web.call("boss", "POST", "imports", **upload).json()["import_wh"] == 3500
    assert bench.sql("SELECT count(*) FROM filings WHERE type = 'imported'") == [(1,)]
    end = web.get("boss", "point", point="barn")["known_until"]
    (day,) = web.get("boss", "energy", point="barn", start=end - 1, end=end)
    assert (day["import_mwh"], day["export_mwh"], day["source"]) == (3_500_000, None, "imported")
