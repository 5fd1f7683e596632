"""Grafana as its documentation describes it: SQL macros, and a stand-in for its HTTP API."""

import json
import re
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import psycopg

TOKEN = "glsa_test"


def expand(sql, start, end, variables, timescaledb, interval_s=3600):
    """Variables are filled in by the browser, and macros after that by the server."""
    since, until = (f"'{datetime.fromtimestamp(t, UTC):%Y-%m-%dT%H:%M:%SZ}'" for t in (start, end))

    def macro(found):
        column, *rest = (word.strip() for word in found[2].split(","))
        if found[1] == "timeGroupAlias":
            seconds = int(rest[0].strip("'s"))
            if timescaledb:
                return f"""time_bucket('{seconds}.000s',{column}) AS "time\""""
            return f'floor(extract(epoch from {column})/{seconds})*{seconds} AS "time"'
        between = f"{column} BETWEEN {since} AND {until}"
        return {"timeFrom": since, "timeTo": until, "timeFilter": between}[found[1]]

    def quoted(found):
        return "'" + variables[found[1]].replace("'", "''") + "'"

    unsafe = re.search(r"\$(?!__|\{\w+:sqlstring})|\[\[", sql)
    assert not unsafe, f"write variables as ${{name:sqlstring}} in: {sql}"
    sql = re.sub(r"\$\{(\w+):sqlstring}", quoted, sql.replace("$__interval", f"{interval_s}s"))
    return re.sub(r"\$__(\w+)\(([^)]*)\)", macro, sql)


def connect(source):
    """Log in with nothing but what a data source holds. A top-level `database` is ignored."""
    host, _, port = source["url"].rpartition(":")
    return psycopg.connect(
        host=host,
        port=port,
        user=source["user"],
        password=source["secureJsonData"]["password"],
        dbname=source["jsonData"]["database"],
        sslmode=source["jsonData"]["sslmode"],
        autocommit=True,
    )


class StandIn:
    """Served under a path, as behind a proxy."""

    def __init__(self):
        self.held = {"datasources": {}, "folders": {}, "dashboards": {}, "alert-rules": {}}
        self.role = "Admin"
        self._server = HTTPServer(("127.0.0.1", 0), _Handler)
        self._server.grafana = self
        self.url = f"http://127.0.0.1:{self._server.server_port}/grafana"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, method, path, authorization, body):
        if authorization != f"Bearer {TOKEN}":
            return 401, {"message": "Invalid API key"}
        if self.role != "Admin":
            return 403, {"message": "Access denied"}
        for prefix in ("/grafana/api/v1/provisioning/", "/grafana/api/"):
            path = path.removeprefix(prefix)
        match method, *path.replace("datasources/uid/", "datasources/").split("/"):
            case "GET", "datasources", uid, "health":
                return self._health(self.held["datasources"][uid])
            case "POST", "dashboards", "db":
                return self._save_dashboard(body)
            case "POST", kind if body["uid"] in self.held[kind]:
                return 409, {"message": "already exists"}
            case "POST", kind:
                return self._save(kind, body["uid"], body)
            case "PUT", kind, uid if uid in self.held[kind]:
                return self._save(kind, uid, body)
            case "GET", kind, uid if uid in self.held[kind]:
                return 200, {**self.held[kind][uid], "secureJsonData": None}
        return 404, {"message": "Not found"}

    def _save(self, kind, uid, body):
        if kind == "alert-rules":
            needed = {"condition", "data", "execErrState", "for", "noDataState", "ruleGroup"}
            steps = [step["refId"] for step in body["data"]]
            if needed - set(body) or body["condition"] not in steps:
                return 400, {"message": "invalid alert rule"}
            if body["folderUID"] not in self.held["folders"]:
                return 400, {"message": "folder does not exist"}
        self.held[kind][uid] = body
        return 200, {"uid": uid}

    def _save_dashboard(self, body):
        uid = body["dashboard"]["uid"]
        if len(uid) > 40 or body["folderUid"] not in self.held["folders"]:
            return 400, {"message": "bad request data"}
        if uid in self.held["dashboards"] and not body.get("overwrite"):
            return 412, {"status": "version-mismatch", "message": "changed by someone else"}
        return self._save("dashboards", uid, body)

    def _health(self, source):
        try:
            connect(source).close()
        except psycopg.OperationalError as error:
            return 400, {"status": "ERROR", "message": str(error)}
        return 200, {"status": "OK", "message": "Database Connection OK"}


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        status, answer = self.server.grafana.answer(
            self.command, self.path, self.headers.get("Authorization"), body
        )
        content = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = _serve  # noqa: N815

    def log_message(self, *_):
        pass
