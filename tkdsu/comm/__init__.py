"""One channel interface, with pipe, ZeroMQ and ssh backends."""
