"""A real `calib serve` on loopback, and short ways to use it."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time

import httpx
import psutil

# β = (10 z − 5) / √(z² + 1) with z = 6 γ / 10, for which `member_beta` is the closed form.
MEMBER = """format = 1
title = "One member"
[variables]
R = { dist = "normal", mean = 10, std = 1, nominal = 10 }
S = { dist = "normal", mean = 5, std = 1, nominal = 6 }
[factors]
gS = { value = 1.5, min = 1, max = 3, step = 0.05 }
[limit_states.member]
g = "z*R - S"
design = ["z*R - gS*S"]
[calibration]
target = 3.8
"""
AGEING = MEMBER.replace('"z*R - S"', '"z*R - S - t/100"') + "[analysis]\nlife = 50\n"
VARIANTS = '[variants.safer]\n"calibration.target" = 4.2\n[variants.other]\n"calibration.target" = 3\n'


def member_beta(factor):
    z = 0.6 * factor
    return (10 * z - 5) / (z * z + 1) ** 0.5


def member_with(mechanism):
    """`MEMBER` with one of the mechanisms of tests/server/conftest.py."""
    return MEMBER.replace("- S", "- S - loss") + f'[mechanisms]\nloss = {{ model = "{mechanism}" }}\n'


def until(condition, seconds=240):
    """The first true value of `condition`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "this never came about"
        time.sleep(0.05)
    return value


class Service:
    def __init__(self, data, *options, env=None):
        command = [sys.executable, "-m", "calib_core", "serve", "--port", 0, "--data", data, *options]
        self.data = data
        self.process = subprocess.Popen(
            [str(part) for part in command], stdout=subprocess.PIPE, env=os.environ | (env or {})
        )
        self.link = re.search(r"http://\S+", self.process.stdout.readline().decode())[0]
        self.url = self.link.partition("/#")[0].rstrip("/")
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.wait()
        self.process.stdout.close()
        self.http.close()

    def workers(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self):
        """A hard stop of the service alone. On Windows it is the child of a launcher."""
        for process in (*self.workers(), psutil.Process(self.process.pid)):
            with contextlib.suppress(psutil.NoSuchProcess):
                if "serve" in process.cmdline():
                    process.kill()
        self.process.wait()

    def post(self, files=(), options=None, headers=None, **fields):
        parts = [("files", pair) for pair in dict(files).items()]
        fields |= {"options": json.dumps(options)} if options is not None else {}
        return self.http.post("/api/v1/jobs", data=fields, files=parts or None, headers=headers)

    def submit(self, text=None, **fields):
        answer = self.post(**({"files": {"study.toml": text.encode()}} if text else {}), **fields)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def get(self, job, part=""):
        return self.http.get(f"/api/v1/jobs/{job}{part}")

    def state(self, job):
        return self.get(job).json()["state"]

    def ended(self, job):
        until(lambda: self.state(job) not in ("queued", "running"))
        return self.get(job).json()

    def result(self, job):
        assert (ended := self.ended(job))["state"] == "done", ended
        return self.get(job, "/result").json()

    def what_if(self, job, **factors):
        def answer():
            response = self.http.post(f"/api/v1/jobs/{job}/what-if", json={"factors": factors})
            return response.status_code != 202 and response

        return until(answer)
