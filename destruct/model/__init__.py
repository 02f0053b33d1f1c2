"""What the stages share: break-ends, junctions, calls and array layouts."""
