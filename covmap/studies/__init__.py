"""Questions beside a run: points, one path, links, range, reuse, compatibility, and what changed."""
