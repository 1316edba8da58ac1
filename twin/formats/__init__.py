"""Other people's files, which know nothing of ours."""
