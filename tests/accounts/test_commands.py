import pytest

pytestmark = pytest.mark.servers


def test_an_operator_sets_up_an_owner_from_the_command_line(bench):
    run = bench.cli
    accounts = bench.home.accounts()
    bench.device("flat")
    assert "no account" in run("point", "assign", "flat", "--owner", "c-17", status=2)
    assert accounts.has_password("c-17", run("user", "add", "c-17")["password"])
    assert "already" in run("user", "add", "c-17", status=2)
    assert "Europe/Brussels" in run("site", "--timezone", "Europe/Brussel", status=2)
    run("site", "--timezone", "asia/bangkok")
    assigned = run("point", "assign", "flat", "--owner", "c-17", "--from", "2026-01-01")
    assert assigned["start"] == 1_767_225_600 - 7 * 3600
    assert run("point", "list") == [{"point": "flat", "owner": "c-17"}]
    run("point", "assign", "flat", "--nobody")
    assert run("point", "list") == [{"point": "flat", "owner": None}]
    token = run("token", "add", "c-17", "script")["token"]
    assert accounts.holder(token).name == "c-17"
    run("token", "revoke", "c-17", "script")
    assert accounts.holder(token) is None
    assert bench.problems() == []
