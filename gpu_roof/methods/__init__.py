"""One module a method: buildings in, columns out."""
