"""A home that uses every feature, on the last day of June, made as users would make it."""

import json
from datetime import UTC, datetime
from itertools import count

from gtime.charging.coordinator import Coordinator
from gtime.charging.rules import billing, timetable
from gtime.community import jobs
from gtime.ledger import runner
from gtime.ocpp import answers, stations
from gtime.records.filings.charging import Schedule
from tests.support.origin import BRUSSELS, GRID, HOUR, NOON, hourly
from tests.support.outsider import Device

MORNING, EVENING = NOON - 6 * HOUR, NOON + 8 * HOUR
FROM = "--from 2026-06-30"
AFTERNOON = "--from 2026-06-30T14:00 --to 2026-06-30T18:00"
HOURS = f"start={NOON}&end={NOON + 4 * HOUR}"
PERIOD = ("2026-06-30T12:00", "2026-06-30T22:00")
ACCOUNTS = {"boss": "operator", "sol": "member", "bo": "member", "cy": "member"}
ACCOUNTS |= {"desk": "dispatcher", "eye": "monitor"}
NIGHTS = [{"day": day, "start_minute": 22 * 60, "end_minute": 2 * 60} for day in range(7)]
ALWAYS = [{"day": day, "start_minute": 0, "end_minute": 0} for day in range(7)]


class Home:
    def __init__(self, say, clock):
        self.say, self.clock, self.bench, self.devices = say, clock, say.bench, {}

    def make(self):
        for part in (
            *(self._people, self._meters, self._origin, self._network, self._community),
            *(
                self._charging,
                self._ocpp,
                self._next_month,
                self._mending,
                self._trust,
                self._refusals,
            ),
        ):
            part()

    def _file(self, name, text):
        (self.say.folder / name).write_text(text)

    def _run(self, *lines):
        return [self.say.gtime(line) for line in lines][-1]

    def _device(self, point, owner, kind="meter"):
        device = self.devices[point] = Device(point)
        key = device.public_key.hex()
        self._run(f"device add {point} --kind {kind} --point {point} --public-key {key}")
        if owner:
            self._run(f"point assign {point} --owner {owner} --from 2026-06-01")
        return device

    def _people(self):
        self.clock.move_to(MORNING)
        self._run("site --timezone europe/brussels")
        for name, role in ACCOUNTS.items():
            self._run(f"user add {name} --role {role}")
            self.say.site.tokens[name] = self._run(f"token add {name} pages")["token"]
        self._run("user add gone", "token add gone old", "token revoke gone old")
        self._run("user reset gone", "user disable gone")

    def _meters(self):
        """A plant, a plain meter, one with every oddity, and two points known from files."""
        park, shop, flat = map(self._device, ("park", "shop", "flat"), ("sol", "bo", "cy"))
        self._file("roster.csv", "name,point\nspare,shed\n")
        self._run("device add --file $FOLDER/roster.csv", "device rekey spare --reason lost")
        self._run("device revoke spare --reason sold")
        self.clock.move_to(NOON + 5 * HOUR)
        self.bench.send(park, *hourly(park, [4000, 5001, 3000, 0], exports=True, geo=BRUSSELS))
        self.bench.send(shop, *hourly(shop, [1000, 2000, 500, 700], detail={3: 1_500_000}))
        self.bench.send(
            flat,
            flat.record(400, time=NOON + 3),
            flat.record(900_900, time=NOON + HOUR),
            flat.record(5, time=NOON + HOUR + 60),
            flat.record(1_500_300, 700, time=NOON + 2 * HOUR, quality=4),
            flat.record(1_600_000, 700, time=0, clock=2),
            flat.record(2_999_999, 1_400, time=NOON + 4 * HOUR),
            b"junk",
        )
        rows = "".join(f"2026-06-30T{14 + n}:00,{0.3005 + n}\n" for n in range(4))
        self._file("barn.csv", f"start,import kWh\n{rows}")
        self._run("import $FOLDER/barn.csv --point barn --values interval --dry-run")
        self.say.report("import $FOLDER/barn.csv --point barn --values interval")
        self._run("point assign barn --owner cy --from 2026-06-01")
        both = "".join(f"2026-06-30T{15 + n}:00,650,{n}\n" for n in range(3))
        upload = f"start,import Wh,export Wh\n{both}".encode()
        self.say.call("boss", "POST imports?point=flat&file_name=flat.csv&values=interval", upload)

    def _origin(self):
        say = self.say
        self._file("grid.json", json.dumps(GRID))
        sunshine = "".join(f"2026-06-30T{14 + n}:00,{800 - 300 * n}\n" for n in range(3))
        self._file("sun.csv", f"time,irradiance_w_m2\n{sunshine}")
        self._run(
            "plant add park --name 'The park' --technology solar --capacity-w 10000"
            f" --avoided-co2 400 --co2-source test --latitude 50.85 --longitude 4.35 {FROM}",
            "plant weather park $FOLDER/sun.csv",
            "point attach park --bus A",
            "point attach shop --bus B",
            f"snapshot add $FOLDER/grid.json {AFTERNOON}",
            f"snapshot add $FOLDER/grid.json {AFTERNOON}",
            "ppa add deal --plant park --point shop --from 2026-06-30T14:00 --to 2026-12-01"
            " --currency eur --price 0.09 --band '15:00-16:00=0.12' --share 50 --losses buyer"
            " --shortfall-price 0.03",
            "certificate issue",
        )
        second, first = (one["id"] for one in self._run("certificate list")[-2:])
        self._run(f"certificate transfer {first} --to cy --wh 1200 --request gift")
        self._run(f"certificate cancel {first} --point flat --holder cy --wh 100 --request own")
        move = {"wh": 300, "request": "page"}
        say.call("sol", f"POST certificates/{second}/transfers", move | {"to": "cy"})
        say.call("cy", f"POST certificates/{first}/cancellations", move | {"point": "flat"})
        say.call("cy", f"GET certificates/{first}/disclosure")
        say.call("cy", f"GET certificates/{first}/file")
        say.call("bo", "GET certificates/1/disclosure")
        say.call(None, "POST verify", say.call("cy", f"GET certificates/{first}/file?accept=true"))
        self._run(f"certificate export {first} --yes --output $FOLDER/certificate")
        say.report("verify $FOLDER/certificate")
        label = self._run(
            f"label add shop --title Chairs {AFTERNOON} --show plants --show amounts"
            " --show grid_mix --url https://example.org --svg $FOLDER/label.svg"
        )
        say.call(None, f"GET labels/{label['id']}")
        say.call(None, f"GET labels/{label['id']}/qr.svg")
        say.call("cy", f"DELETE labels/{label['id']}")
        self._run(f"label withdraw {label['id']}")
        wanted = {"point": "flat", "start": NOON, "end": NOON + HOUR, "title": "Bread"}
        say.call("bo", "POST labels", wanted)
        say.call("cy", f"DELETE labels/{say.call('cy', 'POST labels', wanted)['subject']}")
        say.call("cy", "POST labels", wanted | {"shows": ["period"]})

    def _network(self):
        self._file("buses.csv", "id,type\nmains,slack\nyard,pq\n")
        self._file("lines.csv", "from,to,r_pu,x_pu,cost_per_h\nmains,yard,9,0,1.01\n")
        self._run(
            "network add yard $FOLDER/buses.csv --lines $FOLDER/lines.csv --base-mva 1"
            " --currency EUR",
            "point attach barn --bus yard",
            f"point attach flat --bus yard {FROM}",
        )
        self.say.report("network allocate yard --from 2026-06-30T14:00 --to 2026-06-30T19:00")

    def _community(self):
        prices = "".join(f"2026-06-30T{14 + n}:00,0.0{5 + n}\n" for n in range(3))
        self._file("prices.csv", f"time,price\n{prices}")
        self._run(
            f"community add lane --currency EUR --commission 10 --minutes 60 {FROM}"
            " --network-charge 0.02 --bill-imported",
            f"community tariff lane retail --price 0.33 --currency EUR {FROM}",
            f"community tariff lane feed-in --price 0.10 --currency EUR {FROM}",
            "community series lane feed-in $FOLDER/prices.csv --currency EUR",
            *(f"community join lane {point} {FROM}T14:00" for point in ("park", "flat", "barn")),
            "community limits lane park --min-sell 0.11",
        )
        member = {"community": "lane", "point": "flat"}
        washing = {"name": "Washing", "power_w": 2000, "minutes": 120, "in_one_piece": True}
        washing |= {"earliest_minute": 420, "usual_minute": 1140, "done_by_minute": 1380}
        self.say.call("cy", "PUT community/limits", member | {"max_buy": "0.3"})
        self.say.call("bo", "PUT community/limits", member)
        self.say.call("cy", "PUT community/household", member | {"appliances": [washing]})
        jobs.advise(self.bench.ledger)
        self._run("community settle")
        self.say.call("cy", f"GET community/trades?community=lane&point=flat&{HOURS}")
        self.say.call("boss", f"GET community/clearings?community=lane&{HOURS}")
        self._run(*(f"community leave lane {point} {FROM}T20:00" for point in ("park", "barn")))

    def _charging(self):
        say, car = self.say, self._device("box", None, "charger")
        self._file("curve.csv", "time,price\n2026-06-30T22:00,3\n2026-06-30T23:00,1\n")
        self._run(
            "charge substation street --limit-w 7000",
            "charge admit box --substation street --amperes 16 --phases 1",
            f"charge terms --currency EUR --price 0.28 --band '23:00-06:00=0.16' {FROM}",
            "charge curve price $FOLDER/curve.csv",
        )
        box, code = {"point": "box"}, self._run("charge code box")["link_code"]
        say.call("bo", "POST charging/links", box | {"code": code})
        say.call("cy", "PUT charging/routine", box | {"windows": NIGHTS})
        say.call("bo", "PUT charging/routine", box | {"windows": NIGHTS, "need_km": 18})
        say.call("bo", "PUT charging/opening", box | {"windows": ALWAYS, "where": "Lane 1"})
        for day in (5, 6):
            start = NOON + day * 24 * HOUR
            say.call("cy", "POST charging/bookings", box | {"start": start, "end": start + HOUR})
        say.call("cy", f"DELETE charging/bookings?point=box&start={start}")
        curve = {"kind": "price", "start": EVENING + 2 * HOUR, "step_s": 3600, "values": [9 << 20]}
        say.call("desk", "POST charging/curves", curve)

        self.clock.move_to(EVENING - 600)
        rounds = Coordinator(self.bench.ledger, self.bench.home.credentials(), count(1).__next__)
        rounds.step()
        schedule = self.bench.ledger.history().latest(Schedule, "box")
        records = [
            car.record(0, 0, EVENING - 590, kind=1, detail={0: 5, 1: schedule.number, 2: "done"}),
            car.record(0, 0, EVENING, kind=2, detail={0: 0, 1: 1}),
            car.record(0, 0, EVENING, kind=1, detail={0: 6, 1: "C2", 3: 16_000}),
        ]
        for time in range(EVENING + 1800, EVENING + 2 * HOUR + 1, 1800):
            mwh = timetable.energy_mwh(schedule.steps, 230, EVENING, time)
            records.append(car.record(mwh, 0, time))
        records.append(car.record(mwh, 0, time, kind=2, detail={0: 1, 1: 1, 3: "unplugged"}))
        say.report("charge status")
        self.clock.move_to(time + 60)
        self.bench.send(car, *records)
        for wanted in (True, False):
            say.call("bo", "PUT charging/immediate", box | {"immediate": wanted})

    def _ocpp(self):
        self._run(
            "ocpp add post --connectors 2",
            "ocpp password post",
            "ocpp tag add 04a1 --account cy --group lane",
            "ocpp tag add 04b2 --account bo",
            "ocpp tag block 04b2",
        )
        self.clock.move_to(EVENING)
        self._run("charge admit post/1 --substation street --amperes 16 --phases 3")
        self._run("charge admit post/2 --substation street --amperes 16 --phases 3")
        self._run("charge release post/2", "ocpp start post/1", "ocpp stop post/1")
        self.clock.move_to(EVENING + 3 * HOUR)
        station = stations.require(self.bench.ledger.history(), "post")
        caller = answers.Caller(station, "1.6", self.bench.home.credentials())

        def tell(action, time, **payload):
            payload["timestamp"] = datetime.fromtimestamp(time, UTC).isoformat()
            answer = answers.answer(self.bench.ledger, caller, action, payload)
            self.say.note(action, answer)
            return answer

        begun = tell("StartTransaction", EVENING + 60, connectorId=1, idTag="04A1", meterStart=50)
        number = begun["transactionId"]
        tell("StopTransaction", EVENING + 2 * HOUR, transactionId=number, meterStop=7050)
        tell("StopTransaction", EVENING - 2 * HOUR, transactionId=7, meterStop=1)
        tell("StatusNotification", EVENING + 2 * HOUR, connectorId=1, status="Available")
        self._run("ocpp add old", "ocpp revoke old")
        runner.run(self.bench.ledger, billing.CONTRACT)
        for session in self.say.call("boss", "GET charging/sessions")["items"]:
            path = f"GET charging/sessions/{session['id']}"
            self.say.call("sol", f"{path}/receipt")
            self.say.call("boss", f"{path}/ocmf")
            self.say.call(None, "POST verify", self.say.call("boss", f"{path}/receipt"))

    def _next_month(self):
        """The month is settled, and then late data and a corrected price revise it."""
        say = self.say
        self.clock.move_to(NOON + 14 * HOUR)
        self._run("certificate issue", "community settle", "ppa end deal --from 2026-08-01")
        self._file("barn.csv", "start,import kWh\n2026-06-30T14:00,9\n2026-06-30T15:00,1\n")
        self._run("import $FOLDER/barn.csv --point barn --values interval")
        self._run(
            "import $FOLDER/barn.csv --point barn --values interval --replace", "community settle"
        )
        self._run(f"charge terms --currency EUR --price 0.30 --discount 10 {FROM}")
        self._run("network allocate yard --from 2026-06-30T14:00 --to 2026-06-30T19:00")
        runner.run(self.bench.ledger, billing.CONTRACT)
        newest = self._run("community statements lane --account cy")[0]["id"]
        self._run(f"community itemise {newest}")
        for who in ("cy", "bo"):
            say.call(who, f"GET community/statements/{newest}")
            say.call(who, f"GET community/statements/{newest}/csv")
        for point in ("flat", "barn", "post/1"):
            say.report(f"energy {point} --by hour {AFTERNOON}")
            say.gtime(f"energy {point} --csv", text=True)
        say.report("readings flat")
        say.gtime("readings flat --csv", text=True)
        for who in ("boss", "cy", "bo"):
            for path in ("point", "readings", "readings.csv", "energy", "energy.csv", "coverage"):
                say.call(who, f"GET {path}?point=flat&{HOURS}&by=hour&limit=4")
            say.call(who, f"GET proof?device_id={self.devices['flat'].id.hex()}&sequence=1")
        for line in (
            *("point list", "plant list", "ppa list", "ppa show deal", "snapshot list"),
            *("certificate list", "community list", "community statements lane", "ocpp list"),
            *("charge bills", "charge bills --csv", "charger sessions box", "user list"),
            *(f"coverage shop {AFTERNOON}", f"plant report park {AFTERNOON}"),
        ):
            say.gtime(line, text=True)

    def _mending(self):
        say, why = self.say, "--reason checked"
        self._run(f"correction add flat {AFTERNOON} --swap {why} --dry-run")
        say.report(f"correction add barn {AFTERNOON} --drop-imports {why} --dry-run")
        number = self._run(f"correction add shop {AFTERNOON} --scale 0.5 {why}")["id"]
        figure = {"point": "flat", "start": NOON, "end": NOON + HOUR, "import_kwh": "1.25"}
        say.call("boss", "POST corrections", figure | {"reason": "read by hand"})
        self._run(f"correction add park {FROM} --max-power-w 9000 {why}", "community settle")
        self._run(
            f"correction withdraw {number} {why}", f"ppa amend deal {FROM} --price 0.08 {why}"
        )
        self._run("community add lane --network-billed elsewhere", "rules switch")
        for line in (
            *("correction list", f"quality {AFTERNOON}", "community show lane", "charge terms"),
            *("community statements lane --all", "charge bills --all", "ppa show deal --all"),
            *("point list --history", f"energy --all --per-owner {AFTERNOON}", "charge unbilled"),
        ):
            say.report(line)
        say.call("cy", "GET corrections")
        say.call("boss", f"GET quality?{HOURS}&limit=2")
        say.call("cy", f"GET energy.csv?all=true&{HOURS}")
        self._run("user erase gone --yes")

    def _trust(self):
        self._run("key", "key --checkpoint", "checkpoint --output $FOLDER/checkpoint")
        self._run("key --replace", "checkpoint --since $FOLDER/checkpoint")
        self._run("prove flat 1 --output $FOLDER/proof", "verify $FOLDER/proof")
        self._run("export --output $FOLDER/export", "audit --archive $FOLDER/export", "rebuild")
        self._run("alerts --silent-after 7200 --webhook https://example.org/hook")
        self._run("alerts --webhook off", "stream off", "miner quorum --work-bits 4")

    def _refusals(self):
        self._run(
            *("point assign nowhere --owner bo", "point assign flat --owner nobody"),
            *("readings nowhere", "energy flat --from soon", "coverage nowhere"),
            *("plant report flat", "ppa show none", "label withdraw none", "charge code flat"),
            *("certificate transfer 1 --to bo", "community itemise 1", "community statements x"),
            "plant add park --technology wind --capacity-w 1 --avoided-co2 0 --co2-source x"
            " --needs-weather",
            "plant add park --technology solar --capacity-w 1 --avoided-co2 0 --co2-source x"
            " --latitude 1",
            "ppa add two --plant park --point shed --from 2026-09-01 --to 2026-12-01"
            " --currency EUR --price 1 --monthly-kwh 5 --losses seller",
            "community add lane --currency EUR --commission 101",
            "community add lane --currency EUR --network-charge -1",
            "community tariff lane retail --price 1 --currency USD",
            "community join lane flat",
            "charge substation street --limit-w 1 2",
            "charge admit flat --substation street --amperes 16 --phases 1",
            *("charger stop flat", "charger schedule box", "charger ocmf box 1 --output x"),
            *("device revoke spare", "device add flat --point flat", "update flat"),
            *("meter check flat", "miner quorum 2", "user add bo", "ocpp add post"),
        )
