"""Reading and writing files. Each kind of odd input is mended here, once."""
