"""The planners, each of which proposes edits to the stations."""
