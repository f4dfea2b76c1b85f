"""`crmlib review --by`, on local cores and on a Dask cluster that the test starts."""

import json
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import crmlib

NAMES = ["../../<b>Fire</b> Živel", "CON", "con"]
REVIEW = ["review", "claims.csv", "--by", "line", "--layer", "2000 xs 3000", "--resamples", "20"]
REVIEW += ["--exposure", "exposure.csv"]


@pytest.fixture(scope="module")
def claims(book):
    parts = [book(per_year=20 - i, seed=i).assign(line=name) for i, name in enumerate(NAMES)]
    return pd.concat([*parts, book([2015], per_year=3).assign(line="thin")], ignore_index=True)


def write_inputs(folder, claims):
    claims.to_csv(folder / "claims.csv", index=False)
    exposure = pd.DataFrame({"year": range(2011, 2022), "exposure": range(100, 111)})
    exposure.to_csv(folder / "exposure.csv", index=False)


@pytest.fixture(scope="module")
def local(tmp_path_factory, claims, command):
    folder = tmp_path_factory.mktemp("local")
    write_inputs(folder, claims)
    done = command(*REVIEW, "--workers", 2, "--out", "out", cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder / "out"


def segments(out):
    return {s["name"]: s for s in json.loads((out / "segments.json").read_bytes())["segments"]}


def test_the_company_is_the_sum_of_the_segments_own_forecasts(local):
    company = json.loads((local / "segments.json").read_bytes())["company"]
    losses = [segments(local)[name]["results"]["forecast"]["annual_loss"] for name in NAMES]
    assert company["left_out"] == ["thin"]
    assert company["mean"] == pytest.approx(sum(x["mean"]["value"] for x in losses))
    assert company["as_one"]["var"] == pytest.approx(
        sum(x["var"]["0.995"]["value"] for x in losses)
    )
    assert company["mean"] < company["independent"]["var"] < company["as_one"]["var"]


def start(folder, *arguments):
    return psutil.Popen(
        [sys.executable, "-m", "crmlib", *arguments],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def kernels_under(process):
    with suppress(psutil.Error):
        return [p for p in process.children(True) if "ipykernel" in " ".join(p.cmdline())]
    return []


def gone(processes):
    try:
        return all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in processes)
    except psutil.NoSuchProcess:
        return False


def test_each_segment_has_a_safe_folder_and_a_thin_one_is_reported(local, claims):
    found, index = segments(local), (local / "index.html").read_text(encoding="utf-8")
    assert {name: s["count"] for name, s in found.items()} == claims.line.value_counts().to_dict()
    assert "too few claims" in found.pop("thin")["problem"]
    assert "too few claims" in index and "<b>Fire" not in index
    folders = {path.name.lower() for path in local.glob("segments/*")}
    assert len(folders) == len(NAMES) and all(name.isascii() for name in folders)
    for segment in found.values():
        assert f'href="{segment["folder"]}/index.html"' in index
        assert (local / segment["folder"] / "results.xlsx").is_file()


def test_a_thin_segment_leans_on_the_others(local, claims):
    found = {name: each["credibility"] for name, each in segments(local).items()}
    thin = found.pop("thin")
    assert thin["own_average"] == pytest.approx(claims[claims.line == "thin"].amount.mean())
    assert all(thin["z"] <= each["z"] for each in found.values())
    assert "Thin segments" in (local / "index.html").read_text(encoding="utf-8")


def test_segments_keep_references_treaty_years_and_their_last_review(book, command, tmp_path):
    claims = pd.concat([book(seed=1).assign(line="a"), book(seed=2).assign(line="b")])
    claims["claim no"] = [f"C{number}" for number in range(len(claims))]
    claims.to_csv(tmp_path / "claims.csv", index=False)
    first, second = claims[claims.line == "b"].nlargest(2, "amount")["claim no"]
    review = ["review", "claims.csv", "--by", "line", "--year-start", "07-01"]
    assert command(*review, "--out", "old", cwd=tmp_path).returncode == 0
    again = ["--exclude-claim", first, "--previous", "old/segments.json", "--out", "new"]
    done = command(*review, *again, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    a, b = (segments(tmp_path / "new")[name]["results"] for name in "ab")
    assert b["largest_losses"][0]["claim"] == second
    assert [any(first in text for text in each["warnings"]) for each in (a, b)] == [False, True]
    assert any("2010 is a part year" in text for text in a["warnings"])
    counts = [each["movement"]["figures"][0] for each in (a, b)]
    assert [(each["then"], each["now"]) for each in counts] == [(600, 600), (600, 599)]


def test_a_segment_has_the_figures_of_its_claims_reviewed_alone(local, claims, reviewed):
    alone = reviewed(
        claims[claims.line == "CON"],
        layers="2000 xs 3000",
        exposure_path=local.parent / "exposure.csv",
    )
    together = segments(local)["CON"]["results"]
    assert together["annual_loss"]["var"]["0.995"] == pytest.approx(
        alone["annual_loss"]["var"]["0.995"]
    )


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupted_run_stops_its_kernels_and_is_picked_up(local, claims, command, tmp_path):
    write_inputs(tmp_path, claims)
    process = start(tmp_path, *REVIEW, "--workers", "1", "--out", "out")
    (first,) = until(lambda: list(tmp_path.glob("out/segments/*/.crmlib.json")))
    kernels = until(lambda: kernels_under(process))
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    until(lambda: gone(kernels), 10)

    written = first.stat().st_mtime_ns
    assert command(*REVIEW, "--out", "out", cwd=tmp_path).returncode == 0
    assert first.stat().st_mtime_ns == written
    assert segments(tmp_path / "out") == segments(local)

    changed = claims.assign(amount=claims.amount * np.where(claims.line == "con", 2, 1))
    write_inputs(tmp_path, changed)
    done = command(*REVIEW, "--out", "out", cwd=tmp_path)
    assert "Unchanged and kept: 2" in done.stderr
    means = [
        segments(out)["con"]["results"]["severity"]["mean"] for out in (local, tmp_path / "out")
    ]
    # Not exactly, as the tail starts at a round number.
    assert means[1]["value"] == pytest.approx(2 * means[0]["value"], rel=0.01)


@pytest.fixture(scope="module")
def cluster():
    """Two worker processes on loopback, which a nanny restarts if they die."""
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as local, Client(local) as ask:
        yield ask


@pytest.mark.skipif(sys.platform == "win32", reason="sets a POSIX signal")
def test_a_cluster_needs_no_shared_disk_and_survives_losing_a_worker(
    cluster, local, claims, tmp_path
):
    write_inputs(tmp_path, claims)
    workers = [psutil.Process(pid) for pid in cluster.run(lambda: psutil.Process().pid).values()]
    process = start(tmp_path, *REVIEW, "--scheduler", cluster.scheduler.address, "--out", "out")
    kernels = until(lambda: kernels_under(workers[0]))
    for file in tmp_path.glob("*.csv"):  # from here on, no worker could read them
        file.unlink()
    workers[0].kill()
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert segments(tmp_path / "out") == segments(local)
    until(lambda: gone(kernels), 10)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_kernels_on_a_cluster(cluster, claims, tmp_path):
    write_inputs(tmp_path, claims)
    endless = ["--resamples", "100000", "--scheduler", cluster.scheduler.address]
    process = start(tmp_path, *REVIEW, *endless)

    def well_into_the_bootstrap():
        with suppress(psutil.Error):
            return any(kernel.cpu_times().user > 6 for kernel in kernels_under(psutil.Process()))

    until(well_into_the_bootstrap)
    process.send_signal(signal.SIGINT)
    process.communicate()
    assert process.returncode == 130
    until(lambda: not kernels_under(psutil.Process()), 30)


def test_one_review_and_a_simulation_are_the_same_on_a_cluster(cluster, claims, tmp_path, command):
    write_inputs(tmp_path, claims)
    for out, where in (("a", ["--workers", 1]), ("b", ["--scheduler", cluster.scheduler.address])):
        done = command(
            "review", "claims.csv", "--resamples", 40, "--out", out, *where, cwd=tmp_path
        )
        assert done.returncode == 0, done.stderr
    assert len({(tmp_path / out / "results.json").read_bytes() for out in "ab"}) == 1
    model = (stats.poisson(100), stats.lognorm(1), 100_000)
    there = crmlib.simulate(*model, seed=3, executor=cluster.get_executor())
    assert np.array_equal(there, crmlib.simulate(*model, seed=3))
