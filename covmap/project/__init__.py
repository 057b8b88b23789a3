"""A scenario kept open for changes: its states, its steps to undo, and its journal."""
