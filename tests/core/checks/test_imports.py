import subprocess
import sys

from evtcli.analysis.risk.methods import METHODS
from tests.support import IBM


def test_var_of_one_file_loads_no_scipy_with_any_method():
    words = ["var", str(IBM), "--window", "1000", "--resamples", "100"]
    words += [word for method in METHODS for word in ("--method", method)]
    script = f"import sys; from evtcli.cli.main import run; print(run({words}), *sys.modules)"
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    status, *modules = process.stdout.splitlines()[-1].split()
    assert status == "0" and "evtcli.core.mixture.fit" in modules
    assert "scipy" not in modules
