"""PCIs, PRACH roots and neighbour lists."""
