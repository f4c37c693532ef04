"""The kinds of model. Each is named here once, and its code is imported at first need."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from derpp.errors import DerppError

if TYPE_CHECKING:
    from derpp.models.backends import Backends
    from derpp.models.protocol import Model
    from derpp.models.trainer import Trainer


class Kind(NamedTuple):
    """Where the parts of one kind of model are, each as "module:name"."""

    model: str  # the class, which follows `Model`
    backends: str  # its subclass of `Backends`
    trainer: str | None = None  # its `Trainer`, if `derpp train` can learn it

    def model_class(self) -> "type[Model]":
        """Import and return the class of the kind's models."""
        return resolve_name(self.model)

    def backends_class(self) -> "type[Backends[Any]]":
        """Import and return the kind's subclass of `Backends`."""
        return resolve_name(self.backends)


def _in_folder(folder: str, model: str, backends: str, trainer: str | None = None) -> Kind:
    home = f"derpp.models.{folder}"
    return Kind(
        f"{home}.model:{model}", f"{home}.backend:{backends}", trainer and f"{home}.train:{trainer}"
    )


KINDS = {
    "pcfg": _in_folder("pcfg", "Grammar", "PcfgBackends", "TRAINER"),
    "collins": _in_folder("collins", "CollinsModel", "CollinsBackends", "TRAINER"),
    "latent": _in_folder("latent", "LatentModel", "LatentBackends", "TRAINER"),
    "decomposed": _in_folder("lowrank", "DecomposedModel", "LowRankBackends"),
    "induced": _in_folder("induced", "InducedModel", "InducedBackends"),
    "neural": _in_folder("neural", "NeuralModel", "NeuralBackends", "TRAINER"),
    "dependency": _in_folder(
        "neural.dependency", "DependencyModel", "DependencyBackends", "TRAINER"
    ),
    "folded": _in_folder("folded", "FoldedGrammar", "FoldedBackends"),
}


def register(name: str, kind: Kind) -> None:
    """Add a kind of model to this process, under the name that its class gives as `kind`.

    Raises:
        DerppError: Another kind has the name.
    """
    if KINDS.setdefault(name, kind) != kind:
        raise DerppError(f"there is already a kind of model called {name!r}")


def kind_of(model: object) -> Kind:
    """The registry's entry for a model.

    Raises:
        DerppError: It is no model of a registered kind.
    """
    name = getattr(model, "kind", None)
    kind = KINDS.get(name) if isinstance(name, str) else None
    if kind is None or not isinstance(model, kind.model_class()):
        raise DerppError(
            f"expected a Grammar or another model, not {type(model).__name__}; see derpp.load"
        )
    return kind


def trainable() -> list[str]:
    """The names of the kinds that `derpp train` can learn."""
    return [name for name, kind in KINDS.items() if kind.trainer]


def trainer_of(name: str) -> "Trainer":
    """The trainer of one of the `trainable` kinds."""
    if not (trainer := KINDS[name].trainer):
        raise DerppError(f"a model of the kind {name!r} is not learned from trees")
    return resolve_name(trainer)
