"""The dashboard's server: who may look, what it refuses, /metrics and TLS."""

import http.client
import json
import socket
import ssl
import urllib.parse
from typing import Any

import jobs
from harness import BIN, PATIENCE, Client, ServiceTest, main, run


def dashboard(client: Client) -> dict[str, Any]:
    return dict(json.loads(client.ctl("dashboard", "--json").stdout))


def ask(
    url: str, token: str = "", method: str = "GET", tls: ssl.SSLContext | None = None
) -> tuple[int, bytes]:
    parts = urllib.parse.urlsplit(url)
    connection = (
        http.client.HTTPSConnection(parts.netloc, timeout=PATIENCE, context=tls)
        if tls
        else http.client.HTTPConnection(parts.netloc, timeout=PATIENCE)
    )
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    connection.request(method, f"{parts.path}?{parts.query}", headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read()


class WebTest(ServiceTest):
    def test_a_link_can_only_look_and_ends_with_its_owner(self) -> None:
        fwid = self.server()
        alice = fwid.client("alice")
        info = dashboard(alice)
        url, token = info["url"], info["token"]
        port = urllib.parse.urlsplit(url).port
        printed = alice.ctl("dashboard").stdout
        self.assertTrue(printed.startswith(f"http://127.0.0.1:{port}/?token={token}\n"))
        self.assertIn(f"ssh -N -L {port}:127.0.0.1:{port} ", printed)

        worker = Client(fwid.worker_access).credentials()["token"]
        for path in ("", "metrics", "api/jobs", "api/jobs/1/log", "api/jobs/1/pictures/model"):
            for wrong in ("", token[:-1], worker):
                self.assertEqual(ask(url + path, wrong)[0], 401, path)
        self.assertEqual(ask(info["link"])[0], 200)
        self.assertEqual(ask(url + "metrics", alice.credentials()["token"])[0], 200)
        self.assertEqual(ask(url + "api/jobs/1", token, "DELETE")[0], 405)

        borrowed = self.path / "borrowed.toml"
        borrowed.write_text(alice.access.read_text().replace(alice.credentials()["token"], token))
        Client(borrowed).ctl("status", status=3)

        fwid.stop()
        fwid.start()
        self.assertEqual(ask(info["link"])[0], 200)
        fwid.ctl("token", "revoke", "alice")
        fwid.client("alice")
        self.assertEqual(ask(info["link"])[0], 401)

    def test_bad_requests_are_refused_and_block_nobody(self) -> None:
        fwid = self.server()
        job = fwid.submit(jobs.simulate())
        info = dashboard(fwid)
        for path, status in {
            f"api/jobs/{job}": 200,
            "api/jobs/99": 404,
            "api/jobs/99999999999999999999999": 404,
            "../access.toml": 404,
            f"api/jobs/{job}/pictures/../../../access.toml": 404,
            f"api/jobs/{job}/pictures/model": 404,
            f"api/jobs/{job}/pictures/model?iteration=3": 404,
            f"api/jobs/{job}/pictures/model?width=100000": 400,
            f"api/jobs/{job}/pictures/model?x=nan": 400,
            "api/jobs?finished=many": 400,
        }.items():
            self.assertEqual(ask(info["url"] + path, info["token"])[0], status, path)

        address = ("127.0.0.1", urllib.parse.urlsplit(info["url"]).port)
        with socket.create_connection(address) as slow, socket.create_connection(address) as long:
            slow.sendall(b"GET / HT")
            with self.assertRaises(ConnectionError):
                long.sendall(b"GET / HTTP/1.1\r\nLong: " + b"x" * 50_000_000)
            self.assertEqual(ask(info["link"])[0], 200)
            fwid.stop()

    def test_metrics_follow_the_jobs(self) -> None:
        fwid = self.server()
        cancelled = fwid.submit(jobs.simulate())
        fwid.ctl("cancel", cancelled)
        job = fwid.submit(jobs.simulate(), "name='a \"b\" \\c'")
        info = dashboard(fwid)

        def metrics() -> dict[str, float]:
            lines = ask(info["url"] + "metrics", info["token"])[1].decode().splitlines()
            pairs = [line.rsplit(" ", 1) for line in lines if not line.startswith("#")]
            return {series: float(value) for series, value in pairs}

        before = metrics()
        labels = rf'id="{job}",name="a \"b\" \\c",user="admin",kind="simulate",state="queued"'
        self.assertEqual(before[f"fwi_job_info{{{labels}}}"], 1)
        self.assertEqual(before['fwi_jobs{state="queued"}'], 1)
        self.assertEqual(before['fwi_jobs{state="cancelled"}'], 1)
        fwid.pool("--threads", 1)
        fwid.ctl("wait", job)
        after = metrics()
        self.assertEqual(after['fwi_jobs{state="queued"}'], 0)
        self.assertEqual(after['fwi_jobs{state="done"}'], 1)
        self.assertEqual(after['fwi_cores{state="idle"}'], 1)
        shots = [value for series, value in after.items() if series.startswith("fwi_pool_shots")]
        self.assertEqual(shots, [jobs.SHOTS])

    def test_leaves_loopback_only_with_tls(self) -> None:
        def refusal(config: str) -> str:
            (self.path / "bad.toml").write_text(config)
            command = ("--state", self.path / "refused", "--config", self.path / "bad.toml")
            return run(BIN / "fwid", *command, status=2).stderr

        self.assertIn("certificate", refusal('dashboard.listen = "0.0.0.0:8443"'))
        certificate, key = self.path / "web.pem", self.path / "web.key"
        request = ["req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=web"]
        names = ("-addext", "subjectAltName=IP:127.0.0.1")
        run("openssl", *request, *names, "-out", certificate, "-keyout", key)
        tls = '[dashboard]\ncertificate = "web.pem"\nkey = "{}"\n'
        self.assertIn("is not the key of", refusal(tls.format("web.pem")))

        link = dashboard(self.server(tls.format("web.key")))["link"]
        self.assertTrue(link.startswith("https://"))
        self.assertEqual(ask(link, tls=ssl.create_default_context(cafile=certificate))[0], 200)
        taken = urllib.parse.urlsplit(link).netloc
        self.assertIn("in use", refusal(f'dashboard.listen = "{taken}"'))
        off = self.server('dashboard.listen = "off"')
        self.assertIn("no dashboard", off.ctl("dashboard", status=2).stderr)


if __name__ == "__main__":
    main()
