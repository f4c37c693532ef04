"""The entry point. spaCy imports it for every pipeline, so it loads nothing and sets no attribute."""

from typing import Any

from spacy.language import Language


@Language.factory(
    "derpp",
    default_config={"model": "english-neural-2", "max_length": 250, "jobs": 1, "annotate": True},
    assigns=[
        "doc.spans",
        "token.is_sent_start",
        "token.tag",
        "token.pos",
        "token.lemma",
        "token.morph",
        "token.head",
        "token.dep",
    ],
)
def make_component(
    nlp: Language, name: str, model: str, max_length: int, jobs: int, annotate: bool = True
) -> Any:
    """Make the `Component` that `nlp.add_pipe("derpp")` adds."""
    from derpp.pipeline.chunks import use_chunks
    from derpp.pipeline.component import Component

    # Docs that come back from other processes, or from a DocBin, take their rules from the vocabulary.
    use_chunks(nlp.vocab, "get_noun_chunks")
    return Component(model, max_length, jobs, annotate)
