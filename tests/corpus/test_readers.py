from derpp.corpus.readers import InputOptions, read_sentences


def read(write, text, kind, **options):
    return list(read_sentences([write("in", text)], InputOptions(kind, **options)))


def joined(sentences):
    return [" ".join(sentence.tokens) for sentence in sentences]


def test_a_line_break_ends_a_sentence_of_text_unless_it_is_unwrapped(write):
    text = "It rains. We\nstay in\n\nGood."
    assert joined(read(write, text, "text")) == ["It rains .", "We", "stay in", "Good ."]
    assert joined(read(write, text, "text", unwrap=True)) == ["It rains .", "We stay in", "Good ."]


def test_lines_and_tokens_keep_blank_lines(write):
    assert joined(read(write, "Go. Now.\n \nA\tb\n", "lines")) == ["Go . Now .", "", "A b"]
    assert joined(read(write, "Go. Now.\n \nA\tb\n", "tokens")) == ["Go. Now.", "", "A b"]


def test_a_tag_follows_the_last_slash_and_a_missing_one_is_a_fault(write):
    good, bad = read(write, "1/2/CD //SYM\na/DT dog\n", "tagged")
    assert list(good.tagged()) == [("1/2", "CD"), ("/", "SYM")]
    assert bad.fault == "word 2, 'dog', is not written word/TAG"


def test_trees_give_their_words_without_traces(write):
    assert joined(read(write, "(S (NP (-NONE- *)) (VP (VB Go)))", "trees")) == ["Go"]
