"""First breaks, and the statics that come from them or from the stack."""
