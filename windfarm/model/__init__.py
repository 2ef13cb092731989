"""What a farm is and what it is worth. Nothing here searches, reads a file or draws."""
