"""The entry point. spaCy imports it for every pipeline, so it loads nothing and sets no attribute."""

from typing import Any

from spacy.language import Language

# By spaCy's code of a language, its bundled model.
BY_CODE = {"de": "german", "es": "spanish", "fr": "french", "it": "italian", "ja": "japanese"}
BY_CODE |= {"nl": "dutch", "pt": "portuguese", "ru": "russian", "zh": "chinese"}


@Language.factory(
    "derpp",
    default_config={"model": None, "max_length": 250, "jobs": 1, "annotate": True},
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
    nlp: Language, name: str, model: str | None, max_length: int, jobs: int, annotate: bool = True
) -> Any:
    """Make the `Component` that `nlp.add_pipe("derpp")` adds."""
    from derpp.pipeline.chunks import use_chunks
    from derpp.pipeline.component import Component

    # Docs that come back from other processes, or from a DocBin, take their rules from the vocabulary.
    use_chunks(nlp.vocab, "get_noun_chunks")
    return Component(
        BY_CODE.get(nlp.lang or "", "english-neural-2") if model is None else model,
        max_length,
        jobs,
        annotate,
    )
