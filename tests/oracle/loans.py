"""What the term loans bring and take in each period. No plan changes that."""

from tests.oracle.cells import ZERO, number


class Loans:
    """Each attribute has an amount for every period, summed over the loans."""

    def __init__(self, rows, periods):
        self.drawn = [ZERO] * (periods + 1)
        self.interest, self.instalments, self.owed = ([ZERO] * periods for _ in range(3))
        for row in rows:
            first, balance = row.get("period", 0), number(row["amount"])
            if "period" in row:
                self.drawn[first] += balance
            for k in range(first, periods):
                after = _balance(row, k - first + 1)
                self.interest[k] += number(row["rate"]) * balance
                self.instalments[k] += balance - after
                self.owed[k] += after
                balance = after


def _balance(row, paid):
    """What is owed after so many instalments."""
    amount, rate, term = number(row["amount"]), number(row["rate"]), int(row["term"])
    if paid >= term:
        return ZERO
    if row.get("repayment") == "bullet":
        return amount
    if row.get("repayment") == "annuity" and rate:  # the present value of the payments to come
        return amount * (1 - (1 + rate) ** (paid - term)) / (1 - (1 + rate) ** -term)
    return amount * (term - paid) / term
