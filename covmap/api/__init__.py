"""The functions behind `import covmap`."""
