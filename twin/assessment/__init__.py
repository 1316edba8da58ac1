"""From a log to the dose that it left, and the verdict."""
