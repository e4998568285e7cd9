"""Does a device give the answers of the CPU? A job asks before it trusts one."""
