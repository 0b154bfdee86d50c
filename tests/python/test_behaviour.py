"""Threads, signals, other processes and notebooks."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import nbclient
import nbformat
import pytest

import gfra

ROOT = Path(__file__).resolve().parents[2]
ENDLESS = [
    lambda **more: gfra.evaluate("paper-4-fading", method="aloha", frames=1e14, **more),
    lambda **more: gfra.optimize("real-radio", effort=1e4, train_frames=1e4, **more),
    lambda **more: gfra.compare("paper-4-fading", "aloha,greedy", frames=1e14, **more),
    lambda **more: gfra.sweep("paper-4-fading", methods="aloha", frames=1e14, **more),
]


@pytest.mark.parametrize("work", ENDLESS)
def test_other_threads_run_and_ctrl_c_interrupts(work):
    # The timer can fire only if the work has let go of the GIL.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        work()
    signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize("work", ENDLESS)
def test_a_progress_function_is_called_and_may_raise(work):
    def enough(task, share):
        raise LookupError(task, share)

    with pytest.raises(LookupError) as caught:
        work(progress=enough)
    assert caught.value.args[0] and 0 <= caught.value.args[1] <= 1


def test_a_bar_is_drawn_and_then_wiped(capsys):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        ENDLESS[0](progress=True)
    signal.signal(signal.SIGINT, usual)
    said = capsys.readouterr().err
    assert "\rsimulating [" in said and said.endswith(" \r")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_pool_of_processes_gives_the_same_results(start):
    scenario = gfra.Scenario.load("real-radio")
    allocation = gfra.Allocation(powers=6)
    expected = gfra.evaluate(scenario, allocation, frames=20_000)
    with multiprocessing.get_context(start).Pool(2) as pool:
        waiting = [pool.apply_async(gfra.evaluate, (scenario, allocation), {"frames": 20_000}) for _ in range(4)]
        assert [result.get(120) for result in waiting] == [expected] * 4


def test_the_notebook_runs_and_ends_with_a_figure():
    notebook = nbformat.read(ROOT / "examples" / "own_allocation.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    last = [cell for cell in notebook.cells if cell.cell_type == "code"][-1]
    assert "mine" in last.outputs[-1].data["image/svg+xml"]


def test_a_daemon_thread_does_not_abort_the_exit():
    work = "lambda: gfra.evaluate(gfra.Scenario.load('medium'), gfra.Allocation(powers=6), frames=10**12)"
    script = f"import gfra, threading, time; threading.Thread(target={work}, daemon=True).start(); time.sleep(0.5)"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=False)
    assert (ended.returncode, "terminate" in ended.stderr) == (0, False), ended.stderr
