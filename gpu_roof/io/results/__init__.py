"""Result files, one module a format. ``formats`` picks among them by a file's suffix."""
