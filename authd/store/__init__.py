"""Everything that outlives the process. Each module is the queries of one subject, run in a `Transaction`."""
