"""People at the server, as far as HTTP goes, and the server itself."""

import html
import io
import os
import re
import signal
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import contextmanager

import httpx
import psutil
import yaml

PATIENCE = 180  # seconds, only so that a hang fails


def shop_data(**changes):
    """Each mug sold earns 8. Works makes 10 and costs 50; Line adds 10 for 60.

    Works, then Line, then nothing earns 80 + 160 + 160 − 110 = 290. Works alone earns 190.
    """
    return {
        "name": "shop",
        "periods": 3,
        "investment": [50],
        "products": [{"product": "mug", "kind": "finished", "price": 10}],
        "facilities": [
            {"facility": "Works", "kind": "plant", "capacity": 10, "opening_cost": 50},
            {"facility": "Hall", "kind": "plant", "capacity": 1, "opening_cost": 45},
        ],
        "options": [{"facility": "Works", "option": "Line", "capacity": 10, "cost": 60}],
        "production": [{"plant": "Works", "cost": 2}, {"plant": "Hall", "cost": 2}],
        "demand": [
            {"customer": "Town", "product": "mug", "period": k, "quantity": quantity}
            for k, quantity in enumerate((10, 20, 20), 1)
        ],
        "lanes": [{"origin": p, "destination": "Town", "cost": 0} for p in ("Works", "Hall")],
    } | changes


WORKS, HALL, LINE = 0, 1, 2


def shop_file(**changes):
    return "shop.yaml", yaml.safe_dump(shop_data(**changes)).encode()


def zipped(files, name="case.zip", method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for member, content in files.items():
            archive.writestr(member, content)
    return name, buffer.getvalue()


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def eventually(look):
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.25)
    return found


class Visitor(httpx.Client):
    token = ""

    def __init__(self, origin):
        super().__init__(
            base_url=origin, follow_redirects=True, trust_env=False, verify=False, timeout=PATIENCE
        )

    def open(self, path):
        page = self.get(path)
        if found := re.search(r'name="token" value="(\w+)"', page.text):
            self.token = found[1]
        return page

    def submit(self, path, file=None, headers=None, **fields):
        files = {"file": file} if file else None
        return self.post(path, data={"token": self.token} | fields, files=files, headers=headers)

    def without(self, path, waiting):
        """The page, once it no longer says that."""
        return eventually(lambda: waiting not in (page := self.open(path)).text and page)


class Host(Visitor):
    def __init__(self, link):
        super().__init__(link.partition("/host")[0])
        assert self.open(link).status_code == 200

    def start_class(self, file=None, **fields):
        page = self.submit("/host/classes", file or shop_file(), **fields)
        assert page.history, words(page)
        return page.url.path.rpartition("/")[2]

    def steer(self, code, action, **fields):
        return self.submit(f"/host/classes/{code}", action=action, **fields)

    def start_study(self, file=None):
        page = self.submit("/host/studies", file or shop_file())
        assert page.history, words(page)
        return page.url.path

    def run(self, study, **fields):
        page = self.submit(f"{study}/runs", **fields)
        assert page.history, words(page)
        return self.without(page.url.path, "/cancel")

    def student(self, code, nickname):
        student = Student(self.base_url, code)
        student.joined = student.join(nickname)
        return student


class Student(Visitor):
    def __init__(self, origin, code):
        super().__init__(origin)
        self.home = f"/class/{code}"
        self.open(self.home)

    def join(self, nickname):
        return self.submit(f"{self.home}/join", nickname=nickname)

    def decide(self, period, *build, **fields):
        return self.submit(f"{self.home}/decide", period=period, build=list(build), **fields)

    def desk(self):
        return self.without(self.home, "Your decision is saved")

    def play(self, period, *build, **fields):
        self.decide(period, *build, **fields)
        return self.desk()

    def report(self):
        return self.without(f"{self.home}/report", "Writing the report…")


@contextmanager
def served(folder, port=0, command=(sys.executable, "-m", "rollplan"), **settings):
    """`rollplan serve` as a process of its own, and the link that it prints."""
    arguments = [*command, "serve", "--port", str(port), "--data", folder]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, **settings) as process:
        watchdog = threading.Timer(4 * PATIENCE, process.kill)
        watchdog.start()
        try:
            yield process, next(line.strip() for line in process.stdout if "key=" in line)
        finally:
            process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
            process.wait()
            watchdog.cancel()


@contextmanager
def stalled_workers(server):
    """The worker processes of the server with this id stand still, as in an endless solve."""
    workers = [
        child
        for child in psutil.Process(server).children()
        if child.status() != psutil.STATUS_ZOMBIE and child.name().lower().startswith("python")
    ]
    for worker in workers:
        worker.suspend()
    try:
        yield workers
    finally:
        for worker in workers:
            worker.resume()
