import pytest

from derpp.corpus.tally import Tally
from derpp.results.analyses import Analyses
from derpp.text.document import Document, Segment


# Of 20 words, the first 2 are 0.9% of the work and the first 10 are 21%.
@pytest.mark.parametrize(("reused", "mentioned"), [(0, False), (2, False), (10, True)])
def test_the_summary_mentions_the_cache_only_where_it_saved_much(reused, mentioned):
    tally = Tally(explain=False)
    tally.add(Analyses([Segment(Document(), ("word",) * 20)], [{"reused": reused}]))
    assert tally.summary().startswith("1 sentence (1 ok)")
    assert ("the cache saved" in tally.summary()) == mentioned
