"""sdslab: what people run."""
