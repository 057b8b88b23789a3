"""The one table reader: sheets, headers, columns and positions."""
