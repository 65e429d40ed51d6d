import os

import pytest

from service import Service

# A mechanism that never returns, and one that fills the memory, for the limits.
HAZARDS = """
import os, time
import calib_core

def waits(t):
    "Returns once the file that GATE names is there."
    while not os.path.exists(os.environ["GATE"]):
        time.sleep(0.02)
    return 0 * t

def hoards(t):
    "Takes 600 MB."
    held = b"x" * (600 << 20)
    time.sleep(600)

def dies(t):
    "Ends its process."
    os._exit(3)

def prints(t):
    "Writes to standard output."
    print("{not json", flush=True)
    return 0 * t

@calib_core.hookimpl
def calib_mechanisms():
    return [waits, hoards, dies, prints]
"""


@pytest.fixture(scope="session")
def hazards(tmp_path_factory):
    """The PYTHONPATH under which `HAZARDS` is an installed plugin."""
    folder = tmp_path_factory.mktemp("hazards")
    (folder / "hazards.py").write_text(HAZARDS, encoding="utf-8")
    (info := folder / "hazards-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: hazards\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[calib]\nhazards = hazards\n")
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


@pytest.fixture(scope="session")
def service(tmp_path_factory, hazards):
    """One service for all the tests that leave it as they found it. A job that `waits` never ends there."""
    data = tmp_path_factory.mktemp("data")
    env = {"PYTHONPATH": hazards, "GATE": str(data / "never")}
    with Service(data, "--upload-limit", 1, env=env) as running:
        yield running
