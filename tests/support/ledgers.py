"""A ledger used from inside the test's own process."""

from gtime.fleet import enrolment
from gtime.ingest.batch import ingest
from gtime.ledger import readings
from gtime.ledger.audit import audit
from tests.support.outsider import Device


class Bench:
    def __init__(self, home, url, ledger):
        self.home, self.url, self.ledger = home, url, ledger

    def sql(self, query, *parameters):
        cursor = self.ledger.connection.execute(query, parameters)
        return cursor.fetchall() if cursor.description else None

    def device(self, point="office", points=(), **more):
        device = Device(point)
        applicant = enrolment.Applicant(point, "meter", device.public_key, (point, *points), **more)
        enrolment.enrol(self.ledger, [applicant])
        return device

    def send(self, device, *messages):
        """Ingest one batch and return the number that the receipt asks for, if there is one."""
        receipts = ingest(self.ledger, [(device.topic, message) for message in messages])
        return receipts[0].next_sequence if receipts else None

    def readings(self, point="office"):
        return list(readings.of_point(self.ledger.connection, point))

    def refusals(self):
        return dict(self.sql("SELECT reason, sum(total)::int FROM refusals GROUP BY 1"))

    def problems(self):
        return audit(self.ledger).problems
