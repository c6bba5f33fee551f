"""What one piece of text says: a header, a word, a number, a length of time or a date."""
