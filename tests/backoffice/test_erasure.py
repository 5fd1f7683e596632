"""What a member types stays out of the ledger, and goes when they ask."""

import time

from gtime.community import jobs
from tests.support import origin
from tests.support.ledgers import from_archive
from tests.support.months import DAY, HOUR, found

TYPED = ("12 Mill Lane", "dialysis machine", "For Maria", "my own request")
ALWAYS = [{"day": day, "start_minute": 0, "end_minute": 0} for day in range(7)]


def where_found(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.name for path in files if any(text.encode() in path.read_bytes() for text in TYPED)
    }


def test_an_erased_account_leaves_its_name_and_nothing_that_it_typed(bench, web, tmp_path):
    cli, tomorrow = bench.cli, (int(time.time()) // HOUR + 24) * HOUR
    found(cli, since=time.strftime("%Y-%m"))
    origin.plant(bench, [1000])
    cli("certificate", "issue")
    cli("charge", "substation", "yard", "--limit-w", 9000)
    for point, owner in (("bay", "seller"), ("post", "guest")):
        cli("ocpp", "add", point)
        cli("charge", "admit", point, "--substation", "yard", "--amperes", 16, "--phases", 1)
        web.account(owner, owns=[point])
        web.call(
            owner,
            "PUT",
            "charging/opening",
            json={
                "point": point,
                "windows": ALWAYS,
                "where": TYPED[0] if point == "bay" else "Square",
            },
        )
    cli(
        "community",
        "join",
        "lane",
        "park",
        "--from",
        time.strftime("%F", time.gmtime(time.time() - DAY)),
    )
    cli("ocpp", "tag", "add", "04a1", "--account", "seller")
    appliance = {"name": TYPED[1], "power_w": 2000, "minutes": 120, "in_one_piece": True}
    appliance |= {"earliest_minute": 420, "usual_minute": 1140, "done_by_minute": 1380}
    web.call(
        "seller",
        "PUT",
        "community/household",
        json={"community": "lane", "point": "park", "appliances": [appliance]},
    )
    jobs.advise(bench.ledger)
    wanted = {"point": "park", "start": origin.NOON, "end": origin.NOON + HOUR, "title": TYPED[2]}
    label = web.call("seller", "POST", "labels", json=wanted).json()["subject"]
    web.call(
        "seller",
        "POST",
        "charging/bookings",
        json={"point": "post", "start": tomorrow, "end": tomorrow + HOUR},
    )
    (certificate,) = origin.issued(bench)
    for _ in range(2):
        web.call(
            "seller",
            "POST",
            f"certificates/{certificate}/transfers",
            json={"to": "guest", "wh": 600, "request": TYPED[3]},
        )

    (seat,) = web.get("seller", "community/memberships")
    assert [seat["household"]["appliances"][0]["name"], *seat["suggestion"]["appliance_w"]] == [
        TYPED[1]
    ] * 2
    assert [one["where"] for one in web.get("guest", "charging/public", near="mill")["items"]] == [
        TYPED[0]
    ]
    assert web.get("seller", "charging/chargers")[0]["opening"]["where"] == TYPED[0]
    assert (
        web.get(None, f"labels/{label}")["title"]
        == web.get("seller", "labels")["items"][0]["title"]
        == TYPED[2]
    )
    cli("export", "--output", tmp_path / "export")
    cli("backup", tmp_path / "backup")
    assert where_found(tmp_path) == {"of-seller.json"}

    assert "--yes" in cli("user", "erase", "seller", status=2)
    web.get("seller", "points")
    erased = cli("user", "erase", "seller", "--yes")
    ended = {
        "ownership": 2,
        "membership": 1,
        "opening": 1,
        "booking": 1,
        "label": 1,
        "household": 1,
        "tag": 1,
    }
    assert (erased["ended"], erased["texts_deleted"], erased["remains"]["texts"]) == (ended, 3, [])
    assert erased["remains"]["entries"]["certificate"] == 1
    web.get("seller", "points", status=401)
    web.get(None, f"labels/{label}", status=404)
    assert [
        (one["point"], one["booked"]) for one in web.get("guest", "charging/public")["items"]
    ] == [("post", [])]
    web.call(
        "guest",
        "POST",
        "charging/bookings",
        400,
        json={"point": "bay", "start": tomorrow, "end": tomorrow + HOUR},
    )
    assert "was erased" in cli("user", "reset", "seller", status=2)
    assert cli("user", "erase", "seller", "--yes")["ended"] == {}
    cli("backup", tmp_path / "backup")
    assert where_found(tmp_path) == set()
    assert cli("audit", "--replay")["ok"]


def test_texts_that_the_first_release_entered_are_named_as_remaining(
    database_server, migrated, tmp_path
):
    with from_archive("features-1", database_server, migrated, tmp_path) as bench:
        assert bench.cli("user", "erase", "cy", "--yes")["remains"]["texts"] == ["Bread", "Washing"]
        assert "Lane 1" in bench.says("user", "erase", "bo", "--yes")
        assert bench.cli("audit", "--replay")["ok"]
