"""All that is known of caches of formats 1 to 3. Keys are hashes, so an entry is upgraded as it is read."""
