"""Install what the comparisons with R need: R and its packages with apt, and a fitting rpy2.

Where that is not possible, say what to install. That is a failure only with CI=true.
Arguments name further CRAN packages.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from fdrkit.r._install import (
    DEBIAN_PACKAGES,
    RUnavailableError,
    fitting_rpy2,
    installed_r_version,
)

PACKAGES = DEBIAN_PACKAGES | {name: f"r-cran-{name.lower()}" for name in sys.argv[1:]}


def succeeds(*command: str, quiet: bool = False) -> bool:
    return subprocess.run(command, capture_output=quiet).returncode == 0


def missing_debian_packages() -> list[str]:
    if shutil.which("Rscript") is None:
        return ["r-base-core", *PACKAGES.values()]
    return [
        debian
        for package, debian in PACKAGES.items()
        if not succeeds("Rscript", "-e", f"find.package('{package}')", quiet=True)
    ]


def install_with_apt(packages: list[str]) -> bool:
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    if not all(map(shutil.which, [*sudo, "apt-get"])):
        return False
    print(f"Installing with apt: {' '.join(packages)}", flush=True)
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    succeeds(*apt, "update")
    return succeeds(*apt, "install", "--yes", "--no-install-recommends", *packages)


def rpy2_works() -> bool:
    return succeeds(sys.executable, "-c", "import rpy2.robjects", quiet=True)


def set_up() -> None:
    # rpy2 compiles against R's headers and the libraries that r-base-dev brings.
    if (missing := missing_debian_packages()) and not install_with_apt(["r-base-dev", *missing]):
        print(f"Please install R with the packages {', '.join(PACKAGES)}.")
        print(f"On Debian or Ubuntu: apt-get install r-base-dev {' '.join(missing)}")
    requirement = fitting_rpy2(installed_r_version())
    if rpy2_works():
        return
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        install_with_apt([f"python3.{sys.version_info.minor}-dev"])
    print(f"Installing {requirement}", flush=True)
    if not (
        succeeds(sys.executable, "-m", "pip", "install", "--quiet", requirement) and rpy2_works()
    ):
        raise RUnavailableError(
            f"{requirement} could not be built; it needs a C compiler, and Python's and R's headers"
        )


if __name__ == "__main__":
    try:
        set_up()
    except RUnavailableError as error:
        print(f"The comparisons with R cannot run: {error}")
        sys.exit(os.environ.get("CI") == "true")
