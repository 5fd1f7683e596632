"""Who may call each route. A new route fails here until it is listed."""

import re

from gtime.accounts.rights import Role

ANYONE = {None, *Role}
SIGNED_IN = set(Role)
CUSTOMERS = {"operator", "member"}
WATCHERS = {"operator", "monitor"}
OPERATOR = {"operator"}

RIGHTS = {
    "GET /health": ANYONE,
    "GET /metrics": WATCHERS,
    "GET session": ANYONE,
    "POST session": ANYONE,
    "DELETE session": SIGNED_IN,
    "PUT session/password": SIGNED_IN,
    "GET points": CUSTOMERS,
    "GET point": CUSTOMERS,
    "GET energy": CUSTOMERS,
    "GET energy.csv": CUSTOMERS,
    "GET readings": CUSTOMERS,
    "GET readings.csv": CUSTOMERS,
    "GET proof": CUSTOMERS,
    "GET quality": OPERATOR,
    "GET corrections": CUSTOMERS,
    "POST corrections": OPERATOR,
    "POST corrections/{id}/withdrawal": OPERATOR,
    "POST imports": OPERATOR,
    "GET devices": OPERATOR,
    "GET quarantine": OPERATOR,
    "GET status": WATCHERS,
    "GET alerts": WATCHERS,
    "GET blocks": ANYONE,
    "GET blocks/{index}": ANYONE,
    "GET checkpoint": ANYONE,
    "GET key": ANYONE,
    "POST verify": ANYONE,
    "GET certificates": CUSTOMERS,
    "POST certificates/{id}/transfers": CUSTOMERS,
    "POST certificates/{id}/cancellations": CUSTOMERS,
    "GET certificates/{id}/disclosure": CUSTOMERS,
    "GET certificates/{id}/file": CUSTOMERS,
    "GET coverage": CUSTOMERS,
    "GET labels": CUSTOMERS,
    "POST labels": CUSTOMERS,
    "GET labels/{id}": ANYONE,
    "GET labels/{id}/qr.svg": ANYONE,
    "DELETE labels/{id}": CUSTOMERS,
    "GET agreements": CUSTOMERS,
    "GET charging/chargers": CUSTOMERS,
    "POST charging/links": CUSTOMERS,
    "PUT charging/routine": CUSTOMERS,
    "PUT charging/immediate": CUSTOMERS,
    "PUT charging/opening": CUSTOMERS,
    "GET charging/sessions": CUSTOMERS,
    "GET charging/sessions/{id}/receipt": CUSTOMERS,
    "GET charging/sessions/{id}/ocmf": CUSTOMERS,
    "GET charging/unbilled": OPERATOR,
    "GET charging/public": CUSTOMERS,
    "GET charging/bookings": CUSTOMERS,
    "POST charging/bookings": CUSTOMERS,
    "DELETE charging/bookings": CUSTOMERS,
    "GET community/memberships": CUSTOMERS,
    "GET community/trades": CUSTOMERS,
    "PUT community/limits": CUSTOMERS,
    "PUT community/household": CUSTOMERS,
    "GET community/statements": CUSTOMERS,
    "GET community/statements/{id}": CUSTOMERS,
    "GET community/statements/{id}/csv": CUSTOMERS,
    "GET community/communities": OPERATOR,
    "GET community/clearings": OPERATOR,
    "GET charging/substations": {"operator", "dispatcher"},
    "POST charging/curves": {"operator", "dispatcher"},
}


def test_each_route_admits_exactly_its_roles(web):
    described = web.get(None, "openapi.json")["paths"]
    routes = {
        f"{method.upper()} {path.removeprefix('/api/v1/')}"
        for path, methods in described.items()
        for method in methods
    }
    assert routes == RIGHTS.keys()
    web.context.costly.spend = lambda key: None
    for role in Role:
        web.account(role.value, role)
    for route, allowed in RIGHTS.items():
        method, path = re.sub(r"\{.*?\}", "0", route).split()
        for who in ANYONE:
            status = web.request(who, method, path).status_code
            if who in allowed:
                assert status in (200, 204, 400, 404), (route, who)
            else:
                assert status == (403 if who else 401), (route, who)
