"""A stand-in for AWX's API: the routes, unique names and refusals that the source of AWX 24.6.1 has. It runs no job."""

import contextlib
import itertools
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

# Each kind of object with the fields that are unique together, and what lies below one of them (awx/api/urls).
KINDS = {
    "organizations": (("name",), ()),
    "inventories": (("name", "organization"), ()),
    "credentials": (("name", "organization", "credential_type"), ()),
    "credential_types": (("name", "kind"), ()),
    "execution_environments": (("name",), ()),
    "projects": (("name", "organization"), ("update",)),
    "project_updates": (("id",), ()),
    "job_templates": (("name", "organization"), ("credentials", "survey_spec", "launch")),
    "workflow_job_templates": (("name", "organization"), ("survey_spec", "launch")),
    "workflow_job_template_nodes": (
        ("identifier", "workflow_job_template"),
        ("success_nodes", "failure_nodes", "create_approval_template"),
    ),
    "workflow_approval_templates": (("id",), ()),
}
UNIFIED = ("projects", "job_templates", "workflow_job_templates")
QUESTION_TYPES = {"text": str, "multiplechoice": str, "integer": int}


class Refusal(Exception):
    pass


class Awx:
    def __init__(self, repository):
        """`repository` is the folder that a project's sync looks at."""
        self.repository, self.objects, self._ids = repository, {}, itertools.count(1)
        self.below = {}  # surveys, launches, and the ids of associated objects
        self.playbooks = {}
        self.address = None

    def find(self, kind, /, **fields):
        rows = (one for one in self.objects.values() if one["url"].split("/")[3] == kind)
        return [one for one in rows if all(str(self._field(one, key)) == str(fields[key]) for key in fields)]

    def _field(self, row, path):
        first, _, rest = path.partition("__")
        return self.objects.get(row.get(first), {}).get(rest) if rest else row.get(first)

    def add(self, kind, /, **fields):
        number = next(self._ids)
        url = f"/api/v2/{kind}/{number}/"
        related = {name: f"{url}{name}/" for name in KINDS[kind][1]}
        row = {**fields, "id": number, "url": url, "type": kind[:-1], "related": related, "summary_fields": {}}
        if self.find(kind, **{key: row.get(key) for key in KINDS[kind][0]}):
            raise Refusal(400, {"__all__": [f"{kind} with this name already exists."]})
        self._check(row)
        self.objects[number] = row
        if kind == "projects":  # a new project syncs by itself
            row["scm_revision"] = ""
            return row | {"scm_revision": "", "summary_fields": {"current_update": self._sync(row)}}
        return row

    def _check(self, row):
        if row["type"] == "job_template" and row["playbook"] not in self.playbooks[row["project"]]:
            raise Refusal(400, {"playbook": ["Playbook not found for project."]})

    def _sync(self, project):
        self.playbooks[project["id"]] = sorted(file.name for file in self.repository.glob("*.yml"))
        project["scm_revision"] = revision = " ".join(self.playbooks[project["id"]])
        done = {"status": "successful", "failed": False, "event_processing_finished": True}
        return self.add("project_updates", scm_revision=revision, **done)

    def answer(self, method, target, body):
        parts = urlsplit(target)
        route = re.fullmatch(r"/api/v2/(\w+)/(?:(\d+)/(?:(\w+)/)?)?", parts.path)
        kind, number, below = route.groups() if route else (None, None, None)
        if number is None and kind in {*KINDS, "unified_job_templates"} - {"workflow_approval_templates"}:
            if method == "POST":
                return 201, self.add(kind, **body)
            return 200, _page(self._search(UNIFIED if kind not in KINDS else [kind], dict(parse_qsl(parts.query))))
        rows = self.find(kind, id=number)
        if not rows or (below and below not in KINDS[kind][1]):
            raise Refusal(404, {"detail": "Not found."})
        if below:
            return self._answer_below(method, rows[0], below, body)
        if method == "PATCH":
            self._check(rows[0] | body)
            rows[0].update(body)
        return 200, rows[0]

    def _search(self, kinds, query):
        choices = [{key[4:]: query.pop(key)} for key in list(query) if key.startswith("or__")] or [{}]
        found = (row for kind in kinds for choice in choices for row in self.find(kind, **query, **choice))
        return list({row["id"]: row for row in found}.values())

    def _answer_below(self, method, row, below, body):
        key = row["id"], below
        if below == "update":
            return 202, self._sync(row)
        if below == "launch":
            self.below.setdefault(key, []).append(self._launch(row, body.get("extra_vars", {})))
            return 201, self.below[key][-1]
        if below == "create_approval_template":
            template = self.add("workflow_approval_templates", **body)
            row["unified_job_template"], row["related"]["unified_job_template"] = template["id"], template["url"]
            return 201, template
        if below == "survey_spec":
            if method == "POST":
                self.below[key] = _checked_survey(body)
            return 200, self.below.get(key, {})
        members = self.below.setdefault(key, [])
        if method == "GET":
            return 200, _page([self.objects[number] for number in members])
        (members.remove if body.get("disassociate") else members.append)(body["id"])
        return 204, None

    def _launch(self, template, answers):
        """The variables that a job would get: the template's, then the survey's defaults, then the answers."""
        questions = self.below[template["id"], "survey_spec"]["spec"] if template["survey_enabled"] else []
        if missing := [one["variable"] for one in questions if one["required"] and one["variable"] not in answers]:
            raise Refusal(400, {"variables_needed_to_start": [f"'{name}' value missing" for name in missing]})
        defaults = {one["variable"]: one["default"] for one in questions if "default" in one}
        return {"extra_vars": json.loads(template.get("extra_vars", "{}")) | defaults | answers}


def _page(rows):
    return {"count": len(rows), "next": None, "previous": None, "results": rows}


def _checked_survey(survey):
    for one in survey["spec"]:
        sound = {"question_name", "variable"} <= one.keys() and isinstance(one.get("required"), bool)
        if not sound or ("default" in one and type(one["default"]) is not QUESTION_TYPES[one["type"]]):
            raise Refusal(400, {"error": f"bad survey question {one}"})
    return survey


@contextlib.contextmanager
def running(repository):
    awx = Awx(repository)

    class Handler(BaseHTTPRequestHandler):
        def handle_request(self):
            body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
            try:
                status, content = awx.answer(self.command, self.path, body)
            except Refusal as refusal:
                status, content = refusal.args
            self.send_response(status)
            self.end_headers()
            self.wfile.write(b"" if content is None else json.dumps(content).encode())

        do_GET = do_POST = do_PATCH = handle_request

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        awx.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield awx
        finally:
            server.shutdown()
