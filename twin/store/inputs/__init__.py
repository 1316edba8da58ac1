"""What a user writes: scenarios, cell files and truths, in files or in code."""
