"""What holds for every operation, whether a command or a route asks for it."""

import pkgutil
import re
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import pytest

import gtime
from gtime.accounts.rights import AT_CONSOLE, Account, Role
from gtime.accounts.scope import Operation, Scope
from gtime.charging.operations.distributor import AdmitCharger, SetTerms
from gtime.errors import FieldError, ForbiddenError, SignInError
from gtime.origin.operations.certificates import ListCertificates, TransferCertificate
from tests.support.origin import catch_up, issued, plant

ROOT = Path(gtime.__file__).parent


def every_operation():
    for module in pkgutil.walk_packages(gtime.__path__, "gtime."):
        if ".operations" in module.name:
            for name, value in vars(import_module(module.name)).items():
                is_own = getattr(value, "__module__", None) == module.name and name[0] != "_"
                if is_own and isinstance(value, type) and issubclass(value, Operation):
                    yield value


def test_each_operation_has_a_command_or_a_route():
    callers = (path for name in ("cli", "web") for path in (ROOT / name).rglob("*.py"))
    words = set(re.findall(r"\w+", " ".join(path.read_text() for path in callers)))
    assert [kind for kind in every_operation() if kind.__name__ not in words] == []


def test_no_operation_runs_for_a_role_that_it_does_not_name():
    for kind in every_operation():
        for role in set(Role) - set(Role if kind.ROLES is None else kind.ROLES):
            with pytest.raises(ForbiddenError):
                Scope(None, Account("somebody", role), None).do(object.__new__(kind))
        if kind.ROLES is not None:
            with pytest.raises(SignInError):
                Scope(None, None, None).do(object.__new__(kind))


def test_an_operation_that_takes_a_path_of_this_machine_is_for_commands_only():
    with_paths = [
        kind for kind in every_operation() if "Path" in str([f.type for f in fields(kind)])
    ]
    assert with_paths
    assert [kind for kind in with_paths if kind.ROLES != AT_CONSOLE] == []


def test_a_limit_holds_in_the_request_and_a_command_names_its_flag(bench):
    with pytest.raises(FieldError, match="discount: 101 is not a whole number from 0 to 100"):
        SetTerms(currency="EUR", price="1", discount=101)
    with pytest.raises(FieldError, match="phases: '4' is not one of 1, 2, 3"):
        AdmitCharger(point="box", substation="street", amperes=16, phases=4)
    terms = ("charge", "terms", "--currency", "EUR", "--price", 1)
    assert "--tolerance: -1 is not" in bench.cli(*terms, "--tolerance", -1, status=2)
    assert "--power-factor: nan is not" in bench.cli(
        "meter", "calibrate", "x", "--amperes", 1, "--power-factor", "nan", status=2
    )
    assert "ID: -1 is not" in bench.cli("community", "itemise", -1, status=2)


def test_a_member_acts_for_itself_whatever_account_it_names(bench):
    plant(bench, [1000])
    catch_up(bench)
    (number,) = issued(bench)
    bench.cli("user", "add", "bo")
    bo = Account("bo", Role.MEMBER)
    assert bench.do(ListCertificates(account="seller"), bo).items == []
    bench.do(TransferCertificate(id=number, to="bo", wh=1))
    bench.cli("user", "add", "friend")
    assert bench.do(TransferCertificate(id=number, to="friend", holder="seller"), bo) == 1
