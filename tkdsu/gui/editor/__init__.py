"""Drawing a flow and filling in its forms."""
