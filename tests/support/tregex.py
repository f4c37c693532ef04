"""A plain matcher for Tregex patterns, written from the definitions, and random patterns for it.

A pattern is a pair: its text, and a function that yields each way in which it holds of a node, as a
dictionary of names and variables.
"""

import re
from itertools import count

from derpp import Tree

LABELS = ["S", "VP", "VP-1", "NP", "NP-1", "NP-2", "VB", "NN", "CC"]
WORDS = ["a", "b", "NP"]
# Collins's rules, as far as they concern those labels.
HEAD_RULES = {
    "S": [("left", {"VP"}), ("left", {"S"}), ("left", {"NP"})],
    "VP": [("left", {"VB"}), ("left", {"VP"}), ("left", {"NN"}), ("left", {"NP"})],
    "NP": [("right", {"NN"}), ("left", {"NP"}), ("right", set())],
}


class Node:
    def __init__(self, tree, parent=None):
        self.label = tree if isinstance(tree, str) else tree.label
        self.parent, self.above = parent, [parent, *parent.above] if parent else []
        self.children = [Node(child, self) for child in getattr(tree, "children", ())]
        self.all = [self, *(node for child in self.children for node in child.all)]
        self.leaves = [node for node in self.all if not node.children]
        self.head = head_child(self) if self.children else None

    @property
    def root(self):
        return [self, *self.above][-1]

    @property
    def span(self):
        start = self.root.leaves.index(self.leaves[0])
        return start, start + len(self.leaves)


def category(label):
    return label.split("-")[0]


def head_child(node):
    children, side = node.children, "left"
    for side, wanted in HEAD_RULES.get(category(node.label), []):
        for child in children if side == "left" else children[::-1]:
            if category(child.label) in wanted:
                at = children.index(child)
                return children[at - 2] if at >= 2 and children[at - 1].label == "CC" else child
    return children[0 if side == "left" else -1]


def nth(items, place):
    return items[place - (place > 0)] if len(items) >= abs(place) else None


def chain(step, link=lambda _: True):
    """One or more steps, of which all but the last end at a link."""

    def holds(a, b):
        reached, stack = set(), [a]
        while stack:
            here = stack.pop()
            new = {node for node in a.root.all if step(here, node)} - reached
            reached |= new
            stack += filter(link, new)
        return b in reached

    return holds


def flipped(relation):
    return lambda a, b: relation(b, a)


def are_sisters(a, b):
    return a is not b and a.parent is b.parent


def on_left_edge_of_phrase_before(a, b):
    top = next((node for node in a.root.all if node.span[1] == a.span[0]), None)
    return bool(top) and b in top.all and b.span[0] == top.span[0]


DOWN = {
    "<": lambda a, b: b in a.children,
    "<<": lambda a, b: a in b.above,
    "<,": lambda a, b: nth(a.children, 1) is b,
    "<-": lambda a, b: nth(a.children, -1) is b,
    "<2": lambda a, b: nth(a.children, 2) is b,
    "<-2": lambda a, b: nth(a.children, -2) is b,
    "<<,": lambda a, b: a in b.above and a.span[0] == b.span[0],
    "<<-": lambda a, b: a in b.above and a.span[1] == b.span[1],
    "<:": lambda a, b: a.children == [b],
    "<<:": lambda a, b: a in b.above and a.span == b.span,
    "<#": lambda a, b: a.head is b,
    "<<#": chain(lambda a, b: a.head is b),
}
RIGHT = {
    (".", ","): lambda a, b: a.span[1] == b.span[0],
    ("..", ",,"): lambda a, b: a.span[1] <= b.span[0],
    ("$+", "$-"): lambda a, b: are_sisters(a, b) and a.span[1] == b.span[0],
    ("$++", "$--"): lambda a, b: are_sisters(a, b) and a.span[1] <= b.span[0],
}
RELATIONS = {
    **DOWN,
    **{symbol.replace("<", ">"): flipped(holds) for symbol, holds in DOWN.items()},
    **{symbols[0]: holds for symbols, holds in RIGHT.items()},
    **{symbols[1]: flipped(holds) for symbols, holds in RIGHT.items()},
    "$": are_sisters,
    "==": lambda a, b: a is b,
    "<=": lambda a, b: a is b or b in a.children,
    ":": lambda a, b: True,
    "<<<": lambda a, b: a is not b and b in a.leaves,
    "<<<2": lambda a, b: nth(a.leaves, 2) is b,
    "<<<-1": lambda a, b: nth(a.leaves, -1) is b,
}
CHAINS = {"<+": DOWN["<"], ">+": RELATIONS[">"], ".+": RELATIONS["."]}
CHAINS[",+"] = on_left_edge_of_phrase_before
DESCRIPTIONS = {
    "__": lambda label: True,
    "NP": lambda label: label == "NP",
    "S|VP|a": lambda label: label in ("S", "VP", "a"),
    "@NP|VP": lambda label: category(label) in ("NP", "VP"),
    "!@NP": lambda label: category(label) != "NP",
    "/P/": lambda label: "P" in label,
    "!/^[A-Z]+$/": lambda label: not label.isupper() or "-" in label,
}


def random_tree(draw, depth=3):
    if not depth or draw.random() < 0.15:
        return Tree(draw.choice(LABELS), draw.choice([[], *([word] for word in WORDS * 3)]))
    children = (random_tree(draw, depth - 1) for _ in range(draw.choice([1, 2, 2, 3])))
    return Tree(draw.choice(LABELS), [*children, *["b"] * (draw.random() < 0.1)])


class Patterns:
    """Draws one pattern. Under `?`, where Tregex keeps to its first match, nothing is compared."""

    def __init__(self, draw):
        self.draw, self.names, self.numbers = draw, [], count()

    def node(self, depth, under=""):
        text, fits = self.description(under)
        if depth and (not self.names or self.draw.random() < 0.6):
            more, condition = self.condition(depth - 1, under)
            return f"({text} {more})", both(fits, condition)
        return text, fits

    def description(self, under):
        chance = self.draw.random()
        if self.names and chance < 0.3:
            name, sign = self.draw.choice(self.names), self.draw.choice(["=", "~", "@~"])
            key = {"=": id, "~": lambda n: n.label, "@~": lambda n: category(n.label)}[sign]
            return sign + name, lambda node, so: [so] * (name in so and key(so[name]) == key(node))
        if chance > 0.85 and "?" not in under:
            expression = self.draw.choice([r"-(\d)$", "^(.)"])
            return f"/{expression}/#1%x", lambda node, so: captured(expression, node, so)
        text = self.draw.choice([*DESCRIPTIONS])
        if "!" in under or self.draw.random() < 0.5:
            return text, lambda node, so: [so] * DESCRIPTIONS[text](node.label)
        name = f"n{next(self.numbers)}"
        self.names += [name] * ("?" not in under)
        return (
            f"{text}={name}",
            lambda node, so: [so | {name: node}] * DESCRIPTIONS[text](node.label),
        )

    def condition(self, depth, under):
        sign = self.draw.choice(["", "", "", "!", "?"])
        text, holds = self.unsigned(depth, under + sign)
        if sign == "!":
            return sign + text, lambda node, so: [] if holds(node, so) else [so]
        return sign + text, (lambda node, so: holds(node, so) or [so]) if sign else holds

    def unsigned(self, depth, under):
        chance = self.draw.random()
        if depth and chance < 0.45:
            before = self.names[:]
            left, first = self.condition(depth - 1, under)
            if chance < 0.25:
                right, second = self.condition(depth - 1, under)
                return f"[{left} & {right}]", both(first, second)
            given, self.names = self.names, before
            right, second = self.condition(depth - 1, under)
            self.names += given
            return f"[{left} | {right}]", lambda node, so: first(node, so) + second(node, so)
        if chance > 0.85:
            symbol, links = self.draw.choice([*CHAINS]), self.draw.choice([*DESCRIPTIONS])
            relation = chain(CHAINS[symbol], lambda node: DESCRIPTIONS[links](node.label))
            symbol += f"({links})"
        else:
            relation = RELATIONS[symbol := self.draw.choice([*RELATIONS])]
        text, fits = self.node(depth, under)
        return f"{symbol} {text}", lambda a, so: [
            way for b in a.root.all if relation(a, b) for way in fits(b, so)
        ]


def both(first, second):
    return lambda node, so: [way for half in first(node, so) for way in second(node, half)]


def captured(expression, node, so):
    found = re.search(expression, node.label)
    return [so | {"%x": found[1]}] if found and so.get("%x", found[1]) == found[1] else []
