"""BED, BEDPE, and regions as users type them."""
