"""The entry point. spaCy imports it for every pipeline, so it loads nothing and sets no attribute."""

from typing import Any

from spacy.language import Language


@Language.factory(
    "derpp",
    default_config={"model": "english-neural", "max_length": 250, "jobs": 1},
    assigns=["doc.spans", "token.is_sent_start", "token.tag"],
)
def make_component(nlp: Language, name: str, model: str, max_length: int, jobs: int) -> Any:
    """Make the `Component` that `nlp.add_pipe("derpp")` adds."""
    from derpp.pipeline.component import Component

    return Component(model, max_length, jobs)
