"""PileWatch's library: the domain, its file formats and its store."""
