"""A word's notes: the features from which its dependencies and its phrases' functions are read.

A network's notes have a part for each kind of annotation that it has learnt, end to end:

    dependencies   dependent, head       ARC_RANK multiplied features and a score for each distance
                   of relations, twice   RELATION_WIDTH, as the dependent and as the head
                   morphology            a logit for each
    functions      three times           FUNCTION_WIDTH, as the first word of a phrase, as its last
                                         word, and as the first word of its parent

Model files depend on this layout, so it must not change.
"""

import numpy as np

from derpp.jit.arrays import Ints

ARC_RANK, RELATION_WIDTH, FUNCTION_WIDTH = 128, 96, 64
CONTEXTS = 4  # the categories of a phrase, of its parent, and of its siblings before and after

_STEPS = np.array([1, 2, 3, 4, 5, 6, 8, 11, 16, 24])  # the least distance of each bucket
FARTHEST = int(_STEPS[-1])
DISTANCES = 2 * len(_STEPS) + 1
ARC_WIDTH = ARC_RANK + DISTANCES
MORPHOLOGY = 2 * (ARC_WIDTH + RELATION_WIDTH)  # where the logits start


def _buckets() -> Ints:
    signed = np.arange(-FARTHEST, FARTHEST + 1)
    sizes = np.searchsorted(_STEPS, abs(signed), "right")
    return (len(_STEPS) + np.sign(signed) * sizes).astype(np.int32)


# By FARTHEST + head - dependent. The root is taken to be its own head, at a distance of 0.
BUCKETS = _buckets()
