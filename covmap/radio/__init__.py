"""Units, antennas, link budgets and fading."""
