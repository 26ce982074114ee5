"""Plan, place, spawn and monitor a flow."""
