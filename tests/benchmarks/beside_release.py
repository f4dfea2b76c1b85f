"""The time of the README's review, beside an earlier commit's, taken in turn in one run.

    python tests/benchmarks/beside_release.py [COMMIT]

It also gives what each further programme adds, what traded terms add to a tower, and the time and
memory of `LossModel` alone.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import crmlib

ROOT = Path(__file__).resolve().parents[2]
DANISH = ROOT / "data/danish_fire.csv"
REVIEW = ["review", DANISH]
LAYER = ["--layer", "30 xs 20"]
PROGRAMMES = [
    "unlimited xs 20",
    "40 xs 10, 2 reinstatements at 100%",
    "quota share 30% + 30 xs 20",
    "30 xs 20 + stop loss 200 xs 800",
    "LCR 3",
    "quota share 30% + ECOMOR 3",
]
TOWER = {
    "10 xs 10": "indexed at 3%, swing 100/75, min 3%, max 12%, corridor 60 to 70",
    "30 xs 20, 2@100%": "franchise 10% at 3%, profit commission 20% over 3 years, quoted 40",
    "50 xs 50, 1@100%": "SIC 10% at 3%, sliding scale 25% at 40%, 10% at 80%, quoted 35% ROL",
}
TIME = ["--payment-pattern", "3%,10%,20%,32%,44%,56%,67%,77%,85%,92%,97%", "--discount-rate", "3%"]


def repeated(flag, values):
    return [word for each in values for word in (flag, each)]


def seconds(source, flags=LAYER):
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "crmlib", *REVIEW, *flags],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(source)},
            check=True,
            capture_output=True,
        )
        return time.perf_counter() - began


def in_turn(jobs, times):
    rows = [[seconds(*job) for job in jobs] for _ in range(times + 1)][1:]  # the first compiles
    return map(statistics.median, zip(*rows, strict=True))


def the_model_alone():
    claims, layer, taken = crmlib.read_claims(DANISH), crmlib.Layer(30, 20), []
    for _ in range(5):
        began = time.perf_counter()
        model = crmlib.fit_loss_model(claims, threshold=1)
        assert model.price(layer).expected_loss > 0
        taken.append(time.perf_counter() - began)
    print(f"fit_loss_model and a price: {statistics.median(taken):.2f} s")
    tracemalloc.start()
    began = time.perf_counter()
    model.simulate(1_000_000, programme=[layer])
    taken, most = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
    print(f"A million years: {taken:.1f} s and {most / 1e6:.0f} MB")


def traded_terms():
    plain = ["--subject-premium", "1100", *repeated("--layer", TOWER)]
    traded = [*plain[:2], *TIME, *repeated("--layer", map(", ".join, TOWER.items()))]
    without, every = in_turn([[ROOT, plain], [ROOT, traded]], 3)
    print(f"Traded terms: {every:.1f} s against {without:.1f} s, a ratio of {every / without:.2f}")


def main(commit="f79b97a"):
    with tempfile.TemporaryDirectory() as earlier:
        files = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", earlier], input=files.stdout, check=True)
        ours, theirs = in_turn([[ROOT], [earlier]], 5)
        print(f"{ours:.1f} s against {theirs:.1f} s at {commit}: a ratio of {ours / theirs:.2f}")
        # The first programme also brings the ladder of retentions, so it is the base.
        flags = [LAYER + repeated("--programme", each) for each in (PROGRAMMES[:1], PROGRAMMES)]
        jobs = [[source, each] for source in (ROOT, earlier) for each in flags]
        one, every, one_then, every_then = in_turn(jobs, 2)
    ours, theirs = (
        (b - a) / len(PROGRAMMES[1:]) for a, b in ((one, every), (one_then, every_then))
    )
    print(f"Each further programme: {ours:.2f} s against {theirs:.2f} s")
    traded_terms()
    the_model_alone()


if __name__ == "__main__":
    main(*sys.argv[1:])
