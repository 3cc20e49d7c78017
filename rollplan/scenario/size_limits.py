"""The largest model that is built. Each limit is checked before its memory is taken."""

from rollplan.sheets.problems import refusal

EXTENDS_DEPTH = 20


PERIODS = 200


SUBPERIODS = 400


FUTURES = 64


MODEL_VARIABLES = 30_000_000


def check_model_size(label: str, count: int, what: str) -> None:
    if count > MODEL_VARIABLES:
        raise refusal(
            label,
            f"the model would have {count:,} {what}; the limit is {MODEL_VARIABLES:,}. Use fewer "
            "subperiods, group customers or products, or drop unlikely lanes",
        )
