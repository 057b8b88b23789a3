"""Drive-test logs: their columns, their readings, and the cells that they heard."""
