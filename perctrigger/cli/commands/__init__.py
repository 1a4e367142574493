"""One module per command, each with a `register(app)`. Heavy imports wait until it runs."""
