"""How `derpp train` learns a kind of model."""

from collections.abc import Callable
from typing import Any, NamedTuple

from derpp.models.protocol import Model


class Trainer(NamedTuple):
    """A kind's training function and its class of options: `train(trees, options(...))` is a model.

    A flag of `derpp train` suits a kind if `options` has a field of its name. Fields called `seed`,
    `encoding` and `checkpoint` are filled in too, and the checkpoint is removed once the model is saved.
    """

    options: type[Any]  # a dataclass
    train: Callable[..., Model]
    reports: bool = False  # `train` takes `report`, a function that shows a line of progress
    needs_tags: bool = True  # otherwise `train` also takes trees whose words stand beside phrases
    reads_files: bool = False  # `train` takes the names of files, in place of trees
