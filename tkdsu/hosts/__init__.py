"""The host file, and starting, probing and halting the virtual machine."""
