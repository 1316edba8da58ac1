"""A live treatment, with its journal, recorder and replay."""
