"""Every matplotlib picture. Each takes plain values, so it knows no study or planner."""
