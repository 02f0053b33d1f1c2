"""BAM, and the record layout that every reader delivers."""
