"""What the comparisons need installed, and what to say when it is not."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress

DEBIAN_PACKAGES = {
    "qvalue": "r-bioc-qvalue",
    "multtest": "r-bioc-multtest",
    "mvtnorm": "r-cran-mvtnorm",
    "reticulate": "r-cran-reticulate",
    "coin": "r-cran-coin",
    "IHW": "r-bioc-ihw",
    "limma": "r-bioc-limma",
    "multcomp": "r-cran-multcomp",
    "sandwich": "r-cran-sandwich",
}


class RUnavailableError(RuntimeError):
    """R, rpy2 or an R package is missing, or rpy2 does not fit R. The message says what to do."""


def installed_r_version() -> tuple[int, ...]:
    """Of the R that rpy2 would take: R_HOME's, else the PATH's, else the Windows registry's."""
    home = os.environ.get("R_HOME")
    program = _r_in(home) if home else shutil.which("R") or _r_in(registered_home())
    if program is not None:
        banner = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
        if found := re.search(r"version (\d+)\.(\d+)", banner.stdout + banner.stderr):
            return int(found[1]), int(found[2])
    raise RUnavailableError(
        f"R was not found {f'in R_HOME ({home})' if home else 'on the PATH'}. On Debian or Ubuntu: "
        "apt-get install r-base-core r-base-dev r-bioc-qvalue r-bioc-multtest r-cran-mvtnorm; "
        "elsewhere install R with the packages qvalue, multtest and mvtnorm"
    )


def _r_in(home: str | None) -> str | None:
    return shutil.which("R", path=os.path.join(home, "bin")) if home else None


def registered_home() -> str | None:
    """R's installer for Windows leaves the PATH alone, and writes this key."""
    if sys.platform == "win32":
        import winreg

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, r"Software\R-core\R") as key:
                return str(winreg.QueryValueEx(key, "InstallPath")[0])
    return None


def fitting_rpy2(r_version: tuple[int, ...]) -> str:
    return "rpy2==3.5.17" if r_version < (4, 5) else "rpy2>=3.6.7"


def why_rpy2_failed(error: Exception) -> RUnavailableError:
    version = installed_r_version()
    absent = isinstance(error, ModuleNotFoundError)
    cause = "is not installed" if absent else f"does not load ({error})"
    return RUnavailableError(
        f"rpy2 {cause}. For R {version[0]}.{version[1]}: pip install '{fitting_rpy2(version)}'"
    )


def lacking(package: str) -> RUnavailableError:
    debian = DEBIAN_PACKAGES[package]
    source = "BiocManager::install" if "bioc" in debian else "install.packages"
    return RUnavailableError(
        f"R lacks the package {package}. On Debian or Ubuntu: apt-get install {debian}; "
        f'elsewhere, in R: {source}("{package}")'
    )
