"""One thin module a command. Each imports the heavy libraries only when it runs."""
