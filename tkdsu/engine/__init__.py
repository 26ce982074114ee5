"""Runs a flow's plans, and tells what happens as events and logs."""
