"""The prefix trie: nodes of bytes, in memory and in LMDB. It knows no grammar."""
