"""Files of aligned reads, whatever their format."""
