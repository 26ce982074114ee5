"""Runs a Plan on one host: the protocol, the server, streams, processes and the fork server."""
