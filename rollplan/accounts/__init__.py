"""What a plan is, what it earns, the ledger and the audit. No solver is used here."""
