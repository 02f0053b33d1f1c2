"""The structures of complex variants: CleanBreak (Hayes, Mullins and Nguyen), and a search over exact junctions."""
