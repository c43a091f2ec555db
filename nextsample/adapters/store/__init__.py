"""Where the journal and the charts' state are kept."""
