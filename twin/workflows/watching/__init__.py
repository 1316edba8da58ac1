"""Show a deployment as it goes: in the terminal, and on a page."""
