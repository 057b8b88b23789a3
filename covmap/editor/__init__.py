"""The web editor: its server and its page."""
