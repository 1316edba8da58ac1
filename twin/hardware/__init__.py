"""The drivers of the real cell, and their wire formats."""
