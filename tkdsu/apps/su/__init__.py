"""What is learnt from an installed SU."""
