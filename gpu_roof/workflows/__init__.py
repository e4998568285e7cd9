"""What the commands other than ``assess`` do."""
