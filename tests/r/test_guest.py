"""`compare` inside an R session that the user is working in. Each script has a fresh process."""

import signal
import subprocess
import sys
import time

import pytest

CHECKS = """
import numpy as np, fdrkit
from fdrkit.r import compare
def check():
    tests = fdrkit.binom_test([0, 1], 8)
    reports = [
        compare(fdrkit.p_adjust, [0.01, 0.04], "BH"),
        compare(fdrkit.qvalue, np.linspace(0, 1, 50) ** 2),
        compare(fdrkit.fuzzy_adjust, tests, lambda p: 2 * p, n_draws=3),
        compare(fdrkit.mbh_dunnett, [1, 2, 4], [3, 3, 5], control=[0, 1, 1]),
    ]
    assert all(report.agrees for report in reports), reports
"""
IN_A_USERS_SESSION = """
from rpy2 import robjects
from rpy2.robjects import numpy2ri, pandas2ri
from concurrent.futures import ThreadPoolExecutor
robjects.r('''
  eval <- parse <- p.adjust <- sum <- list <- binom.test <- function(...) stop("the user's own")
  options(warn = 2, OutDec = ",", contrasts = c("contr.sum", "contr.poly"))
''')
STATE = "base::list(get0('.Random.seed'), RNGkind(), options(), search(), ls(globalenv(), all.names = TRUE))"
for start in ("NULL", "set.seed(7, 'Wichmann-Hill')"):
    robjects.r(start)
    before = robjects.r(STATE)
    with (robjects.default_converter + numpy2ri.converter + pandas2ri.converter).context():
        check()
    assert robjects.baseenv["identical"](before, robjects.r(STATE))[0]
with ThreadPoolExecutor(3) as pool:
    for future in [pool.submit(check) for _ in range(3)]:
        future.result()
"""  # noqa: E501
STARTED_BY_A_THREAD = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(2) as pool:
    for future in [pool.submit(check) for _ in range(2)]:
        future.result()
check()
"""


@pytest.mark.parametrize(
    "script", [IN_A_USERS_SESSION, STARTED_BY_A_THREAD], ids=["user", "thread"]
)
def test_it_works_and_leaves_no_trace(r, script):
    run = subprocess.run(
        [sys.executable, "-c", CHECKS + script], capture_output=True, encoding="utf-8"
    )
    assert (run.returncode, run.stderr) == (0, "")


def test_an_error_in_the_users_function_is_raised_and_r_goes_on(r):
    with pytest.raises(ZeroDivisionError):
        r.call("function(f) for (i in 1:1e6) f(i)", lambda _: 1 / 0)
    assert r.call("sum", [1, 2]) == 3


ENDLESS_CHECK = """
from fdrkit._cli import main
from fdrkit.r._session import session
session().call('''function() is.null(assign("call_p_adjust", envir = environment(as_guest),
  function(...) { file.create("started"); repeat sqrt(2) }))''')
main(["adjust", "p.csv", "--check-r", "-o", "out.csv"])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="a child cannot be sent Ctrl-C there")
def test_ctrl_c_stops_the_command(r, tmp_path):
    (tmp_path / "p.csv").write_text("p\n0.01\n0.5\n", encoding="utf-8")
    # A shell starts its background jobs with Ctrl-C ignored.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with subprocess.Popen(
        [sys.executable, "-c", script + ENDLESS_CHECK], cwd=tmp_path, stderr=subprocess.PIPE
    ) as child:
        while child.poll() is None and not (tmp_path / "started").exists():
            time.sleep(0.05)
        child.send_signal(signal.SIGINT)
        try:
            said = child.communicate(timeout=60)[1]
        finally:
            child.kill()
    assert (child.returncode, said.strip()) == (1, b"Aborted!")
    assert not (tmp_path / "out.csv").exists()
