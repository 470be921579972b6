"""Calling routes and receiving webhooks, on loopback, and noting what comes."""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

FUND = "main"


class Visitor:
    """A token's holder. With `csrf` it is a browser that has signed in."""

    def __init__(self, description, http, headers):
        self.description, self.http, self.headers, self.csrf = description, http, headers, None

    def call(self, route, status=200, path=None, observed=True, **request):
        method, template = route.split()
        url = template.format(**{"fund": FUND} | (path or {}))
        answer = self.http.request(method, url, headers=self.headers | request.pop("headers", {}), **request)
        assert answer.status_code == status, f"{route} answered {answer.status_code}: {answer.text[-2000:]}"
        media_type = answer.headers.get("content-type", "").partition(";")[0]
        if observed:
            self.description.state(route, f"{status} answer", media_type)
            self.description.state(route, f"{status} headers", *{"location", "set-cookie"}.intersection(answer.headers))
        if observed and media_type == "application/json":
            self.description.observe(route, answer.json(), f"{status} $")
        if observed and media_type == "text/html":
            self._note_forms(answer.text)
        return answer

    def get(self, template, status=200, path=None, **query):
        return self.call(f"GET {template}", status, path, params=query)

    def post(self, name, body, status=200, **request):
        return self.call(f"POST /api/funds/{{fund}}/{name}", status, json=body, **request).json()

    def submit(self, template, status=303, path=None, **fields):
        return self.call(f"POST {template}", status, path, data={"csrf": self.csrf} | fields)

    def signed_in(self):
        browser = Visitor(self.description, self.http, {})
        answer = browser.submit("/login", token=self.headers["Authorization"].split()[1])
        self.http.cookies.clear()
        browser.headers["Cookie"] = answer.headers["set-cookie"].partition(";")[0]
        browser.csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/", all=1).text)[1]
        return browser

    def _note_forms(self, page):
        for action, form in re.findall(r'<form method="post" action="([^"]*)"(.*?)</form>', page, re.DOTALL):
            self.description.state(f"form: POST {action}", "fields", *re.findall(r' name="([^"]*)"', form))


@contextmanager
def receiving(description):
    """Yields the address of a webhook's receiver, and the bodies that it has had."""
    bodies = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["content-length"])))
            signed = [name.lower() for name in self.headers if name.lower().startswith("webhook-")]
            description.state("webhook", "headers", *signed)
            description.observe("webhook", body)
            bodies.append(body)
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", bodies
        finally:
            server.shutdown()
