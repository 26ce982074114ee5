"""One channel interface, with pipe and ZeroMQ backends."""
