"""One flow over many gathers, with a ledger."""
