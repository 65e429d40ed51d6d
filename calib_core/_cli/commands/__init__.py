"""One module to a command. Each has a `register(app)`, and imports the API only when it runs."""
