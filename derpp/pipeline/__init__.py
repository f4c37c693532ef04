"""The spaCy component. `derpp.spacy` is its public face."""
