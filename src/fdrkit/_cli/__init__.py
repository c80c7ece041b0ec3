"""The fdrkit command."""

import os
import sys
from typing import Any

import click
import pyarrow as pa

import fdrkit
from fdrkit._cli.adjust import adjust
from fdrkit._cli.discrete import discrete
from fdrkit._cli.fuzzy import fuzzy
from fdrkit._cli.hvalue import hvalue
from fdrkit._cli.mbh import mbh
from fdrkit._cli.pairwise import pairwise
from fdrkit._cli.qvalue import qvalue
from fdrkit._cli.resample import resample


class _OneLineErrors(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # The reader has what it wanted.
            _abandon_output()
            return None
        except (click.exceptions.Exit, click.Abort, click.exceptions.NoArgsIsHelpError):
            raise
        except click.UsageError as error:
            raise _UsageFailure(error.format_message()) from None
        except OSError as error:
            _abandon_output()
            place = f"{error.filename}: " if error.filename else ""
            raise _Failure(f"{place}{error.strerror or error}") from None
        except (ValueError, RuntimeError) as error:
            raise _Failure(str(error)) from None
        except MemoryError:
            raise _Failure("there is not enough memory for this input") from None
        except pa.ArrowException as error:
            raise _Failure(f"a column cannot be converted: {error}") from None


def _abandon_output() -> None:
    """If standard output cannot be written, point it away, or Python complains as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Failure(click.ClickException):
    def format_message(self) -> str:
        return " ".join(self.message.splitlines())


class _UsageFailure(_Failure):
    exit_code = 2


@click.group(
    cls=_OneLineErrors,
    commands=[adjust, qvalue, fuzzy, discrete, resample, pairwise, mbh, hvalue],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    epilog="Example: fdrkit adjust results.csv --method BH -o adjusted.csv",
)
@click.version_option(fdrkit.__version__, prog_name="fdrkit", message="%(prog)s %(version)s")
def main() -> None:
    """Multiple testing on a table, with R's answers.

    Each command writes the input's columns and its own as CSV to standard output or to -o FILE,
    and a summary to standard error. A column may be given by its position, from 1.
    """
