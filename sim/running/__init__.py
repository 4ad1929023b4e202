"""Running blocks of replications: on which engine, where, for how long, and with what memory."""
