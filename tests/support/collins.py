"""A Collins model's best score, from its counts by the formulas, and by an exhaustive chart.

It shares with the engine only what defines the model: the smoothing constants, and the changes of
information that training counted by.
"""

import math
from collections import Counter, defaultdict
from functools import cache
from operator import attrgetter

from derpp.models.collins import states
from derpp.models.collins.states import FINISHED, LEFT, RIGHT, Context
from derpp.models.collins.tables import FEATURES, HEADS, MODIFIERS, WORDS

STOP = 0, 0


def counted(events, fields):
    """A function from a context to the counts of the outcomes that were seen with its fields."""
    key, table = attrgetter(*fields.split()), defaultdict(Counter)
    for context, outcome, count in events:
        table[key(context)][outcome] += count
    return lambda context: table.get(key(context), {})


def backed_off(events, smoothing):
    """A function of a context, an outcome, and the outcome's probability without any context."""
    levels = []
    for fields in smoothing.levels:
        levels.append(seen := counted(events, fields))
        key = attrgetter(*fields.split())
        distinct = {(key(context), outcome): context for context, outcome, _ in events}
        events = [
            (c, x, min(n := seen(c)[x], n**smoothing.damping)) for (_, x), c in distinct.items()
        ]

    def probability(context, outcome, p):
        for seen in reversed(levels):
            if counts := seen(context):
                whole = sum(n + smoothing.strength * min(n, 1) for n in counts.values())
                share = {x: (n - smoothing.discount * min(n, 1)) / whole for x, n in counts.items()}
                p = share.get(outcome, 0) + (1 - sum(share.values())) * p
        return p

    return probability


class Oracle:
    def __init__(self, model):
        self.model, self.traits = model, model.traits.tolist()
        self.entries, self.base = {}, Counter()
        for tag, (word,), logprob in model.lexicon.table.rows():
            self.entries[tag, ~word] = math.exp(logprob)
            self.base[tag, int(model.stand_in[~word])] += math.exp(logprob)

        blank, heads = Context(*[0] * len(Context._fields)), []
        self.pairs = {STOP, *((tag, tag) for tag, _ in self.entries)}
        rows = zip(model.heads.tolist(), model.head_counts.tolist(), strict=True)
        for (label, tag, word, parent, child), n in rows:
            heads.append((blank._replace(label=label, tag=tag, word=word, parent=parent), child, n))
            self.pairs |= {(label, tag), (child, tag)}
        self.head, self.children = backed_off(heads, HEADS), counted(heads, "label tag")
        self.phrases = {(context.label, context.parent) for context, _, _ in heads}

        rows = zip(model.modifiers.tolist(), model.modifier_counts.tolist(), strict=True)
        words = [(Context(*row[:-1]), row[-1], n) for row, n in rows]
        modifiers = [(context, context[-2:], n) for context, _, n in words]
        self.word = backed_off([event for event in words if event[0][-2:] != STOP], WORDS)
        self.plain = backed_off(modifiers, MODIFIERS)
        self.features = [
            (counted(modifiers, given), counted(modifiers, f"{given} {feature}"))
            for given, feature in FEATURES.fields
        ]
        self.plain, self.odds = cache(self.plain), cache(self.odds)

    def odds(self, context):
        """How much likelier the features make some pairs, and what all pairs then sum to."""
        odds = defaultdict(lambda: 1.0)
        for wide, narrow in self.features:
            for pair, n in narrow(context).items():
                usual = wide(context)[pair] / sum(wide(context).values())
                gain = n / (FEATURES.strength * len(narrow(context)) * usual)
                odds[pair] *= (1 + gain) ** FEATURES.power
        extra = (self.plain(context, x, 1 / len(self.pairs)) * (k - 1) for x, k in odds.items())
        return dict(odds), 1 + sum(extra)

    def next(self, phrase, modifier=None):
        """The probability of a phrase's next modifier with its head word, or of STOP."""
        context, pair = states.modifier_context(phrase, *STOP), modifier[1:3] if modifier else STOP
        odds, total = self.odds(context)
        p = self.plain(context, pair, 1 / len(self.pairs)) * odds.get(pair, 1) / total
        if modifier:
            base = self.base[modifier.tag, modifier.word]
            p *= self.word(states.modifier_context(phrase, *pair), modifier.word, base)
        return p

    def above(self, info):
        """What one unary step makes of some information, and at what probability."""
        if info.stage != FINISHED:
            yield states.stopped(self.traits, info), self.next(info)
            return
        for label, parent in self.phrases:
            seen = self.children(context := states.head_context(info, label, parent))
            if info.label in seen and states.fits(info, label):
                p = self.head(context, info.label, seen[info.label] / sum(seen.values()))
                yield states.projected(info, label, parent), p

    def best(self, words, tags, least):
        """The best log probability of known words with their tags, if it is above `least`."""
        lexicon, chart, n = self.model.lexicon, {}, len(words)
        for j in range(1, n + 1):
            for i in reversed(range(j)):
                found = list(self._leaves(lexicon.words.index(words[i]), tags[i])) * (j - i == 1)
                for k in range(i + 1, j):
                    found += self._joins(chart[i, k], chart[k, j], RIGHT)
                    found += self._joins(chart[k, j], chart[i, k], LEFT)
                cell = chart[i, j] = {FINISHED: {}, LEFT: {}, RIGHT: {}}
                for info, p in found:
                    if p > cell[info.stage].get(info, math.exp(least)):
                        cell[info.stage][info] = p
                        found += [(new, p * q) for new, q in self.above(info)]
        roots = [
            (info, p) for info, p in chart[0, n][FINISHED].items() if info.label == states.ROOT
        ]
        return math.log(max(p * self.next(states.top(), info) for info, p in roots))

    def _leaves(self, word, label):
        stand_in = int(self.model.stand_in[word])
        for tag, name in enumerate(self.model.lexicon.labels):
            if name == label and (tag, word) in self.entries:
                p = self.entries[tag, word] / self.base[tag, stand_in]
                yield states.leaf(self.traits, tag, stand_in), p

    def _joins(self, phrases, modifiers, stage):
        return [
            (states.joined(self.traits, phrase, modifier), p * q * self.next(phrase, modifier))
            for phrase, p in phrases[stage].items()
            for modifier, q in modifiers[FINISHED].items()
            if states.fits(modifier, phrase.label)
        ]
