"""The parsers of Yehle (2016) to the letter: small, slow, and an oracle for the kernels."""
