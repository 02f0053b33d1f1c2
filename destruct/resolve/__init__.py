"""Stage 4: nominate and assemble junctions, realign, and choose the fewest."""
