"""Refuse at once the work that could not end in hours."""

# An operation here is a few nanoseconds' work on one number.
MOST_OPERATIONS = 1e12
MOST_DRAWS = 200_000_000


def require_feasible(operations: float, cause: str, remedy: str) -> None:
    if operations > MOST_OPERATIONS:
        raise ValueError(
            f"{cause}: that is about {operations:.0e} operations, and the limit is "
            f"{MOST_OPERATIONS:.0e}; {remedy}"
        )


def require_few_enough(name: str, draws: int) -> None:
    if draws > MOST_DRAWS:
        raise ValueError(
            f"{name} must be at most {MOST_DRAWS:,}, which already gives standard errors below "
            f"{0.5 / MOST_DRAWS**0.5:.0e}; got {draws:,}"
        )
