"""Reading people's files, as a stream, however they were saved."""
