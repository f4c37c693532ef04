from derpp import Grammar
from derpp.grammar.analysis import analyse


def test_recursion_is_found_behind_empty_symbols():
    found = analyse(Grammar.from_string("S -> O S 'x' | A\nA -> B O | 'a'\nB -> A\nO -> 'o' |"))
    assert (found.nullable, sorted(found.left_recursive)) == (["O"], ["A", "B", "S"])
    assert found.unary_cycles == [["A", "B"]]
    assert (found.rules, found.lexical_rules, found.empty_rules, found.longest_rule) == (7, 2, 1, 3)
