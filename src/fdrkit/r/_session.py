"""An embedded R with the reference code loaded. Data reach it as objects, never as text."""

import os
import re
import shutil
import subprocess
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

DEBIAN_PACKAGES = {
    "qvalue": "r-bioc-qvalue",
    "multtest": "r-bioc-multtest",
    "mvtnorm": "r-cran-mvtnorm",
    "reticulate": "r-cran-reticulate",
}


class RUnavailableError(RuntimeError):
    """R, rpy2 or an R package is missing, or rpy2 does not fit R. The message says what to do."""


def reference_folder() -> Path:
    """The wheel carries r_reference/ inside the package; a checkout has it at its root."""
    here = Path(__file__).resolve()
    packaged = here.with_name("_reference")
    return packaged if packaged.is_dir() else here.parents[3] / "r_reference"


def installed_r_version() -> tuple[int, ...]:
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=os.path.join(home, "bin") if home else None)
    if program is not None:
        banner = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
        if found := re.search(r"version (\d+)\.(\d+)", banner.stdout + banner.stderr):
            return int(found[1]), int(found[2])
    raise RUnavailableError(
        f"R was not found {f'in R_HOME ({home})' if home else 'on the PATH'}. On Debian or Ubuntu: "
        "apt-get install r-base-core r-base-dev r-bioc-qvalue r-bioc-multtest r-cran-mvtnorm; "
        "elsewhere install R with the packages qvalue, multtest and mvtnorm"
    )


def fitting_rpy2(r_version: tuple[int, ...]) -> str:
    return "rpy2==3.5.17" if r_version < (4, 5) else "rpy2>=3.6.7"


class RSession:
    def __init__(self) -> None:
        version = installed_r_version()
        library_path = os.environ.get("LD_LIBRARY_PATH")
        try:
            from rpy2 import robjects
        except Exception as error:  # A mismatch surfaces as an error from the C interface.
            absent = isinstance(error, ModuleNotFoundError)
            cause = "is not installed" if absent else f"does not load ({error})"
            raise RUnavailableError(
                f"rpy2 {cause}. For R {version[0]}.{version[1]}: "
                f"pip install '{fitting_rpy2(version)}'"
            ) from error
        finally:
            # rpy2 puts the system's libraries first, which breaks any Python started later.
            os.environ.pop("LD_LIBRARY_PATH", None)
            os.environ.update({"LD_LIBRARY_PATH": library_path} if library_path else {})
        self._objects: Any = robjects
        self._callbacks: list[object] = []
        self._scope = robjects.r("new.env()")
        for path in sorted(reference_folder().glob("*.R")):
            robjects.r["sys.source"](str(path), envir=self._scope)
        self._quietly = robjects.r(
            "function(f, arguments) tryCatch("
            "  suppressMessages(suppressWarnings(list(value = do.call(f, arguments)))),"
            "  error = function(e) list(error = conditionMessage(e)))"
        )

    def call(self, function: str, /, *args: Any, **kwargs: Any) -> Any:
        """Call R's function of that name or source. Vectors return as arrays, lists as dicts."""
        objects = self._objects
        target = objects.r["eval"](objects.r["parse"](text=function), self._scope)
        arguments = objects.r["list"](
            *map(self._to_r, args), **{name: self._to_r(value) for name, value in kwargs.items()}
        )
        outcome = self._from_r(self._quietly(target, arguments))
        self._callbacks.clear()
        if "error" in outcome:
            raise RuntimeError(f"R stopped: {outcome['error'][0]}")
        return outcome["value"]

    def has(self, package: str) -> bool:
        return bool(self.call("function(name) nzchar(system.file(package = name))", package)[0])

    def require(self, *packages: str) -> None:
        for package in packages:
            if not self.has(package):
                source = (
                    "BiocManager::install"
                    if "bioc" in DEBIAN_PACKAGES[package]
                    else "install.packages"
                )
                raise RUnavailableError(
                    f"R lacks the package {package}. On Debian or Ubuntu: apt-get install "
                    f'{DEBIAN_PACKAGES[package]}; elsewhere, in R: {source}("{package}")'
                )

    def version(self, package: str = "base") -> str:
        return str(self.call("function(name) as.character(packageVersion(name))", package)[0])

    def is_older_than(self, *version: int) -> bool:
        return tuple(map(int, self.version().split("."))) < version

    def versions(self, *packages: str) -> dict[str, str]:
        ours = {name: metadata.version(name) for name in ("fdrkit", "rpy2")}
        return ours | {"R": self.version()} | {name: self.version(name) for name in packages}

    def _to_r(self, value: Any) -> Any:
        objects = self._objects
        if value is None:
            return objects.NULL
        if isinstance(value, Mapping):
            return objects.r["list"](**{name: self._to_r(item) for name, item in value.items()})
        if isinstance(value, tuple):
            return objects.r["list"](*map(self._to_r, value))
        if callable(value):
            from rpy2.rinterface import rternalize

            def callback(x: Any) -> Any:
                return self._to_r(np.asarray(value(self._from_r(x)), float))

            # R holds only a pointer, so the callback must outlive the call.
            self._callbacks.append(rternalize(callback))
            return self._callbacks[-1]
        array = np.asarray(value)
        flat = array.ravel(order="F")
        if array.dtype.kind == "U":
            vector = objects.StrVector(flat.tolist())
        elif array.dtype == bool:
            vector = objects.BoolVector(flat.tolist())
        else:
            vector = objects.FloatVector(np.ascontiguousarray(flat, dtype=np.float64))
        if array.ndim > 1:
            vector.do_slot_assign("dim", objects.IntVector(array.shape))
        return vector

    def _from_r(self, value: Any) -> Any:
        base = self._objects.baseenv
        kind = base["typeof"](value)[0]
        if kind == "NULL":
            return None
        if kind == "list":
            items, names = (
                [self._from_r(item) for item in value],
                self._from_r(base["names"](value)),
            )
            return items if names is None else dict(zip(names, items, strict=True))
        if kind == "character":
            return list(value)
        numbers = np.array(base["as.double"](value).memoryview()) if len(value) else np.empty(0)
        # R's NA is a signalling NaN, which would raise floating-point warnings downstream.
        numbers[np.isnan(numbers)] = np.nan
        if (shape := self._from_r(base["dim"](value))) is not None:
            numbers = numbers.reshape(shape.astype(int), order="F")
        return numbers == 1 if kind == "logical" and not np.isnan(numbers).any() else numbers


@cache
def session() -> RSession:
    """The process's one R, started on first use."""
    return RSession()
