"""Running a job over a corpus: whole, resumed, or in parts on processes or a cluster."""
