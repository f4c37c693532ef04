"""Importing this module gives spaCy's spans and tokens the attributes that benepar does.

`nlp.add_pipe("derpp")` does the same, so the import is needed only to read saved Docs without a
pipeline, or where derpp is not installed as a package.

>>> import spacy
>>> nlp = spacy.blank("en")
>>> _ = nlp.add_pipe("derpp")
>>> [sentence._.parse_string for sentence in nlp("Birds fly.").sents]
['(S (NP (NNS Birds)) (VP (VBP fly)) (. .))']
"""

from derpp.pipeline import factory as factory
from derpp.pipeline.attributes import set_extensions
from derpp.pipeline.component import Component as Component

set_extensions()
