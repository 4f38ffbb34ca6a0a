"""What the benchmarks share. Import it before numpy, so that every timing uses one thread."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

EVTCLI = str(Path(sys.executable).with_name("evtcli"))


def data(name: str) -> Path:
    """The path of a reference file under $EVTCLI_REFERENCE_DATA/data."""
    folder = os.environ.get("EVTCLI_REFERENCE_DATA")
    if not folder:
        sys.exit(f"set EVTCLI_REFERENCE_DATA to a folder that holds data/{name}")
    return Path(folder, "data", name).resolve()


def universe(folder: str) -> dict:
    """The path of each series in the reference folder "markets" or "training", by name."""
    paths = sorted((data("").parent / folder).glob("*.csv.gz"))
    return {path.name.removesuffix(".csv.gz"): path for path in paths}


def market(path: Path, side: str = "long", **more):
    """The losses of one series of a `universe`.

    A yield is taken in differences, with the side reversed, since a bond's holder loses when it
    rises.
    """
    from evtcli.data import sources
    from evtcli.data.series import to_loss_series
    from evtcli.data.settings import DataSettings

    settings = DataSettings(side=side, **more)
    if path.name.startswith("yield"):
        settings = DataSettings(loss="diff", side="short" if side == "long" else "long", **more)
    (raw,) = sources.load([str(path)], settings)
    return to_loss_series(raw, settings)


def halves() -> tuple[dict, dict]:
    """The development set and the held-out set of markets, which alternate in order of name.

    A method may be tuned on the first. The second is only for judging it.
    """
    markets = list(universe("markets").items())
    return dict(markets[::2]), dict(markets[1::2])


def in_parallel(work, cases) -> list:
    """`work(case)` for each case, in order, with one process per core."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, cases))


def measure(*words: object) -> tuple[float, float]:
    """The wall-clock seconds and the peak resident megabytes of one command."""
    seconds, _, megabytes = resources_used(*words)
    return seconds, megabytes


def cpu_seconds(*words: object) -> float:
    """The processor time of one command, which other work on the machine disturbs less."""
    return resources_used(*words)[1]


def resources_used(*words: object, status: int = 0) -> tuple[float, float, float]:
    """The wall-clock seconds, CPU seconds and peak megabytes of a command that ends in `status`."""
    # A child's peak counts what its parent held when it forked, so a small parent starts it.
    launcher = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL);"
        "used = resource.getrusage(-1); cpu = used.ru_utime + used.ru_stime;"
        "print(time.perf_counter() - started, cpu, used.ru_maxrss / 1024);"
        "sys.exit(done.returncode)"
    )
    done = subprocess.run([sys.executable, "-c", launcher, *map(str, words)], capture_output=True)
    if done.returncode != status:
        sys.exit(done.stderr.decode() or f"the command ended in status {done.returncode}")
    seconds, cpu, megabytes = map(float, done.stdout.split())
    return seconds, cpu, megabytes


def timed(work) -> float:
    """The wall-clock seconds that `work()` takes."""
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def show(*cells: object, heading: bool = False) -> None:
    """Print a row of a Markdown table, with a rule below it if it is the heading."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if heading:
        show(*["---"] * len(cells))
