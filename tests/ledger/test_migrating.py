import json

import pytest

from gtime.errors import GtimeError
from gtime.ledger import migrating
from tests.support.ledgers import STORED


def test_no_migration_that_was_ever_applied_has_changed():
    ours = {migration.name: migration.checksum for migration in migrating.known()}
    assert ours == json.loads((STORED / "migrations.json").read_text())


@pytest.mark.parametrize("second", ["003_late.sql", "001_twin.sql", "2_short.sql"])
def test_a_misnumbered_migration_is_refused(second):
    with pytest.raises(GtimeError, match=f"{second} should be number 2"):
        migrating.numbered({"001_first.sql": b"", second: b""})


def test_a_comment_may_be_reworded_but_not_the_code():
    scripts = (b"-- Old.\nSELECT 1;\n", b"-- New.\r\n\r\nSELECT 1;", b"-- Old.\nSELECT 2;\n")
    old, reworded, changed = (migrating.Migration(1, "001_a", text).checksum for text in scripts)
    assert old == reworded != changed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE migrations SET checksum = '0' WHERE number = 4", "004_filings in another form"),
        ("UPDATE migrations SET name = '004_other' WHERE number = 4", "migration 004_other in"),
        ("DELETE FROM migrations WHERE number = 4", "than this GTIME's 004_filings"),
        ("INSERT INTO migrations (number) VALUES (999)", "Install a newer GTIME"),
    ],
)
def test_a_database_with_other_migrations_is_left_alone(bench, change, message):
    bench.sql(change)
    assert message in bench.cli("status", status=1)
