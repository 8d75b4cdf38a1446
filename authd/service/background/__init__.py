"""Work that no request does: keeping templates and thresholds current, and retention."""
