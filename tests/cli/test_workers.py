"""Local processes, and a real Dask scheduler with two workers on loopback."""

import os
import signal
import subprocess
import sys
import time
import types
from pathlib import Path

import psutil
import pytest

import calib_core
from support import STANDARD, calib, simple, study

PLUGIN = """
import os, pathlib, time
from calib_core import hookimpl, scalar_only

@scalar_only
def solver(x):
    "Stands for a slow program; it leaves its process's number behind."
    pathlib.Path({folder!r}, str(os.getpid())).touch()
    time.sleep({pause})
    return x

@hookimpl
def calib_functions():
    return [solver]
"""


def slow_study(pause, count=8):
    """Writes s.toml and slow.py, and gives the folder in which the plugin's processes sign."""
    folder = Path("signed").resolve()
    folder.mkdir()
    Path("slow.py").write_text(PLUGIN.format(folder=str(folder), pause=pause))
    axis = f"[structures.k]\nfrom = 2\nto = {count + 1}\ncount = {count}"
    Path("s.toml").write_text("format = 1\n" + simple("k - solver(X)", axis, X=STANDARD))
    return folder


def signed(folder):
    return {int(path.name) for path in folder.iterdir()} - {os.getpid()}


def test_local_workers_give_the_serial_numbers_and_get_the_plugin_file():
    folder = slow_study(0)
    serial = calib_core.verify("three_loads", seed=3, cov=0.1).to_dict()
    with calib_core.workers(2):
        assert calib_core.verify("three_loads", seed=3, cov=0.1).to_dict() == serial
        found = calib_core.check(calib_core.load_study("s.toml", plugins=["slow.py"]))
        assert found.tables["structures"]["beta"].tolist() == pytest.approx(range(2, 10))
        assert signed(folder)

        def double(x):
            return 2 * x

        module = types.ModuleType("only_here")
        module.calib_functions = calib_core.hookimpl(lambda: [double])
        with pytest.raises(calib_core.StudyError, match="cannot import the plugin only_here"):
            calib_core.check(study(simple("3 - double(X)", X=STANDARD), plugins=[module]))


@pytest.mark.parametrize(
    "options", [["--workers", "0"], ["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"]]
)
def test_bad_options(options):
    ran = calib("check", "sheet_piles", *options)
    assert ran.status == 2 and "--workers" in ran.err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal to a process group")
def test_ctrl_c_stops_everything_and_writes_nothing():
    folder = slow_study(0.5)
    command = [sys.executable, "-m", "calib_core", "check", "s.toml", "--plugin", "slow.py", "--workers", "2"]
    process = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(signed(folder) - {process.pid}) < 2 and process.poll() is None:
        time.sleep(0.1)
    os.killpg(process.pid, signal.SIGINT)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130 and not Path("reports").exists()
    assert not any(psutil.pid_exists(pid) for pid in signed(folder))


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as running:
        yield running


@pytest.mark.slow
def test_a_cluster_gives_the_serial_numbers_and_loses_nothing_with_a_worker(cluster):
    for verb in (["verify", "corroding_steel", "--cov", "0.1", "--seed", "7"], ["run", "corroding_steel"]):
        assert (
            calib(*verb, "--json", "--scheduler", cluster.scheduler_address).json
            == calib(*verb, "--json").json
        )

    folder, stopped = slow_study(0.01, count=16), []

    def stop_a_worker(stage, done, total):
        if done == 2 and not stopped:
            stopped.append(min(signed(folder)))
            psutil.Process(stopped[0]).kill()

    with calib_core.workers(scheduler=cluster.scheduler_address):
        found = calib_core.check(calib_core.load_study("s.toml", plugins=["slow.py"]), progress=stop_a_worker)
    assert stopped and found.tables["structures"]["beta"].tolist() == pytest.approx(range(2, 18))


@pytest.mark.slow
def test_a_plugin_that_only_this_machine_has_is_named(cluster, monkeypatch):
    info = Path("site/mine-1.0.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[calib]\nmine = only_on_the_client\n")
    slow_study(0)
    Path("slow.py").rename("site/only_on_the_client.py")
    monkeypatch.syspath_prepend(Path("site").resolve())
    ran = calib("check", "s.toml", "--scheduler", cluster.scheduler_address)
    assert (
        ran.status == 2 and 'A worker lacks the plugin mine, which provides the function "solver"' in ran.err
    )
