"""Asks a home everything that changes nothing."""

_VIEWS = "SELECT viewname FROM pg_views WHERE schemaname = 'report' ORDER BY 1"
_MOST_ROWS = 200
_LISTS = (
    *("device list", "device report", "point list", "site", "plant list", "ppa list"),
    *("snapshot list", "certificate list", "community list", "charge status", "charge bills"),
    *("ocpp list", "user list", "alerts", "miner quorum", "status", "audit --replay"),
)
_ROUTES = (
    *("session", "points", "devices", "status", "alerts", "quarantine", "blocks?limit=2"),
    *("blocks/0", "key", "checkpoint", "certificates?limit=5", "labels", "agreements"),
    *("charging/chargers", "charging/sessions", "charging/public", "charging/bookings"),
    *("charging/substations", "community/memberships", "community/statements"),
    "community/communities",
)


def of_commands(say, period):
    days = "--from {} --to {}".format(*period)
    for line in _LISTS:
        say.gtime(line)
    for point in (row["point"] for row in say.said["gtime point list --json"]):
        say.gtime(f"energy {point} {days}")
        say.gtime(f"coverage {point} {days}")
    for plant in say.said["gtime plant list --json"]:
        say.gtime(f"plant report {plant['point']} {days}")
    for agreement in say.said["gtime ppa list --json"]:
        say.gtime(f"ppa show {agreement['subject']}")
    for community in say.said["gtime community list --json"]:
        say.gtime(f"community statements {community['subject']}")
    for device in say.said["gtime device list --json"]:
        if device["kind"] == "charger":
            say.gtime(f"charger sessions {device['name']}")


def of_routes(say, accounts):
    for who in accounts:
        for path in _ROUTES:
            say.call(who, f"GET {path}")


def of_views(say, period):
    for (view,) in say.bench.sql(_VIEWS):
        columns = say.bench.ledger.connection.execute(f"SELECT * FROM report.{view} LIMIT 0")
        order = ", ".join(f'"{column.name}"' for column in columns.description[:3])
        say.sql(f"SELECT * FROM report.{view} ORDER BY {order} LIMIT {_MOST_ROWS}")
    say.sql(
        "SELECT name, e.* FROM report.points, report.energy(name, '{}Z', '{}Z') e".format(*period)
    )
