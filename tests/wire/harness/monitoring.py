"""The metrics page, as Prometheus gets it."""

from http.client import HTTPConnection

from .waiting import DEADLINE, wait_until

HTTP_PORT = 8080


def serve_metrics(lab):
    lab.configure("gateway", http=f"{lab.ip}:{HTTP_PORT}", http_clients=lab.ip)


def scrape(lab, source=None):
    lab.start()
    connection = HTTPConnection(lab.ip, HTTP_PORT, DEADLINE, (source or lab.ip, 0))
    try:
        connection.request("GET", "/metrics")
        response = connection.getresponse()
        assert response.status == 200
        assert response.headers["Content-Type"].startswith("text/plain; version=0.0.4")
        return response.read().decode()
    finally:
        connection.close()


def metrics(lab):
    """By name with labels, and without the prefix."""
    samples = (line.rsplit(" ", 1) for line in scrape(lab).splitlines() if line[0] != "#")
    return {name.removeprefix("railgate_"): float(value) for name, value in samples}


def await_looks(lab):
    """Returns once the monitor has looked at the gateway as it is now."""
    now = lab.daemon.status()["uptime_seconds"]
    wait_until(lambda: metrics(lab)["uptime_seconds"] > now, "the monitor to look")
