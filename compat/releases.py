"""The released versions, taken from git's history."""

import io
import subprocess
import tarfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASES = {"0.1.0": "2601572", "0.2.0": "06c94ef"}


def unpack(commit: str, folder: Path, repository: Path = ROOT) -> Path:
    command = ["git", "-C", str(repository), "archive", commit, "src", "r_reference"]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode != 0:
        raise SystemExit(
            f"The released commit {commit} is not in the git history of {repository}. "
            "In a shallow clone, run `git fetch --unshallow`. "
            f"(git: {archive.stderr.decode(errors='replace').strip()})"
        )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        # Python before 3.11.4 has no `filter` argument, and later ones warn unless one is set.
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return folder
