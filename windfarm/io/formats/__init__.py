"""From bytes to tables and shapes, whatever they describe."""
