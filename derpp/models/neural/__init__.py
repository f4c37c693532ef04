"""The neural model: a network weighs and prunes the tags and spans of a treebank grammar."""
