"""How the package behaves in a process: signals, threads, forks, pickles and folders."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import macrobayes as mb
import numpy as np
import pytest
from conftest import command


@pytest.fixture(scope="module")
def slow(frame):
    return mb.StochasticVolatility(frame.infl.diff().dropna() + 0.001)


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A process that a shell starts in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def same_draws(first, second):
    return first.draws.equals(second.draws)


def interrupt_at(report):
    reports = []

    def progress(done, total):
        reports.append(done)
        if len(reports) == report:
            os.kill(os.getpid(), signal.SIGINT)

    return progress


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_draws_of_every_chain(slow, threads):
    with pytest.warns(mb.ConvergenceWarning, match="stopped after"):
        stopped = slow.sample(1_000_000, warm_up=0, chains=3, threads=threads, progress=interrupt_at(20))
    kept = stopped.draws.sizes["draw"]
    assert 0 < kept < 1_000_000
    unbroken = slow.sample(kept, warm_up=0, chains=3)
    assert same_draws(stopped, unbroken) and same_draws(pickle.loads(pickle.dumps(stopped)), unbroken)


def test_ctrl_c_before_any_draw_interrupts(slow):
    with pytest.raises(KeyboardInterrupt):
        slow.sample(10, warm_up=1_000_000, progress=interrupt_at(1))


def test_a_stopped_run_is_finished_in_memory_and_in_its_folder(slow, tmp_path):
    # The run is lengthened until the interrupt comes before its end, whatever the speed of the build.
    for draws in (1000 * 3**step for step in range(8)):
        settings = {"draws": draws, "warm_up": 0, "chains": 1}
        # One that comes while the report is written is raised.
        with contextlib.suppress(KeyboardInterrupt):
            stopped = slow.sample(**settings, out=tmp_path / str(draws), progress=interrupt_at(2))
            if stopped.draws.sizes["draw"] < draws:
                break
    unbroken = slow.sample(**settings)
    assert not same_draws(stopped, unbroken)
    assert same_draws(stopped.extend(), unbroken) and same_draws(mb.resume(tmp_path / str(draws)), unbroken)


def test_sampling_lets_other_threads_run(slow):
    turns, is_sampling = [0], threading.Event()

    def count():
        while is_sampling.is_set():
            turns[0] += 1
            time.sleep(0.001)

    # The other thread can count between two reports only if the GIL is let go between them.
    seen, counter = [], threading.Thread(target=count)
    is_sampling.set()
    counter.start()

    def progress(done, total):
        seen.append(turns[0])
        if len(seen) == 10:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        slow.sample(10, warm_up=10**6, chains=1, progress=progress)
    is_sampling.clear()
    counter.join()
    assert len(set(seen)) > 1


def test_a_bar_is_shown_on_request(slow, capsys):
    slow.sample(100, warm_up=100)
    assert capsys.readouterr().err == ""
    slow.sample(100, warm_up=100, progress=True)
    assert "sampling" in capsys.readouterr().err


def test_a_folder_goes_between_python_and_the_command_line(slow, tmp_path):
    run, settings = tmp_path / "run", {"warm_up": 20, "seed": 4}
    short = slow.sample(20, **settings)
    short.save(run)
    assert (run / "report.html").exists() and same_draws(mb.load(run), short)
    command("resume", run, "--draws", 30)
    longer = slow.sample(30, **settings)
    assert same_draws(mb.load(run), longer) and same_draws(short.extend(30), longer)
    with pytest.raises(mb.StorageError, match="overwrite=True"):
        short.save(run)
    with pytest.raises(mb.SettingError, match="threads"):
        slow.sample(20, out=run, overwrite=True, threads=0)
    assert same_draws(mb.load(run), longer)
    short.export(tmp_path / "paths.npz", "volatility")
    np.testing.assert_array_equal(np.load(tmp_path / "paths.npz")["volatility"], short["volatility"].draws)


def test_a_pickle_keeps_settings_newer_data_and_draws_too_many_to_have_been_copied(frame, whole):
    fit = mb.Bvar(frame, lags=8).sample(5000, seed=2).with_settings(horizon=3, forecast_draws=50)
    fit = fit.with_new_data(whole, to="2008Q1")
    copy = pickle.loads(pickle.dumps(fit))
    assert same_draws(copy, fit) and same_draws(copy.forecast(), fit.forecast())
    assert str(copy.forecast().draws.indexes["period"][-1]) == "2008Q4"


def sample(model):
    return model.sample(50, seed=9)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_models_and_fits_go_to_other_processes(fit, method):
    expected = sample(fit.model)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert same_draws(pool.apply_async(sample, [fit.model]).get(120), expected)


def test_numpy_keeps_its_blas_threads():
    code = """
import numpy, threadpoolctl
threadpoolctl.threadpool_limits(2)
before = threadpoolctl.threadpool_info()
import macrobayes as mb
mb.Bvar(mb.example_data("us_panel").iloc[300:600, :30].dropna(), lags=4).sample(2)
assert before and threadpoolctl.threadpool_info() == before
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", code], check=True)


def test_the_command_is_installed_and_starts_without_pandas():
    program = Path(sys.executable).with_name("macrobayes")
    done = subprocess.run(
        [program, "--help"], capture_output=True, text=True, env={"PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert "estimate" in done.stdout and "macrobayes._native" in done.stderr and "pandas" not in done.stderr
    assert subprocess.run([program, "estimate", "nowhere.toml"], capture_output=True).returncode == 1
