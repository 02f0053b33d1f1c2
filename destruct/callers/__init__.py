"""The optional callers. They may use the stages; no stage knows them."""
