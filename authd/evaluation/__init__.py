"""Error rates of the daemon's own feature, quality and scoring code on labelled recordings."""
