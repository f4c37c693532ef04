"""The derivative of a grammar whose folded edges a network weighs, and its decoders."""
