import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failflow.models.structure import diagram_of, from_cut_sets, parse_fault_tree, parse_structure
from failflow.models.unsolvable import Unsolvable

seeded = settings(max_examples=300, derandomize=True, deadline=None, database=None)
expressions = st.recursive(
    st.sampled_from("abcd"),
    lambda inner: st.one_of(
        st.builds("{}{}{}".format, inner, st.sampled_from(["&", "|", " & ", "\t|\n"]), inner), inner.map("({})".format)
    ),
    max_leaves=12,
)
pieces = ["a", "b", "x", "2", "0", "atleast", "standby", "all", "(", ")", ",", "&", "|", "*", "'", '"', " ", "é", "²"]


@seeded
@given(expressions)
def test_operators_bind_as_pythons_do(text):
    structure, tree = parse_structure(text), parse_fault_tree(text)
    for state in product([False, True], repeat=len(structure.elements)):
        expected = eval(f"({text})", dict(zip(structure.elements, state, strict=True)))
        assert structure.works(state) == expected
        assert tree.works(~np.array(state)) != expected


@seeded
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(pieces), max_size=14).map("".join)))
def test_any_text_is_a_structure_or_is_refused_with_a_position(text):
    try:
        structure = parse_structure(text)
    except Unsolvable as error:
        refusal = error.cause
    else:
        assert diagram_of(structure).chances(np.zeros(len(structure.elements))) == (0, 1)
        return
    assert re.match(r"at character \d+|.* stands", refusal)


@pytest.mark.parametrize(
    ("text", "blocks", "words"),
    [
        ("a & & b", {}, "character 5, in 'a & >>>& b'"),
        ("a &\n (b | c", {}, "character 8 of its line 2"),
        ("a and b", {}, "character 3"),
        ("__import__('os').system('x')", {}, "'__import__' is no function"),
        ("!a", {}, "no negation"),
        ("2 * a", {}, "Copies stand in a list"),
        ("atleast(3, a, b)", {}, "needs 3 of only 2"),
        ("atleast(2, a, a, b)", {}, "counted twice"),
        ("x", {"x": "a & y", "y": "b | x"}, "cycle, x > y > x"),
        ("a", {"x": "b"}, "blocks.x: the structure does not use"),
        ("x", {"x": "a &"}, "blocks.x: at character 4"),
        ("a & any(2 * a)", {}, "both in copies and outside"),
        ("standby(1, a & b, c)", {}, "elements, not blocks"),
        ("a & standby(1, a, b)", {}, "'a' is in a standby group"),
        ("(" * 100_000 + "a", {}, "deeper than 100"),
        ("x0", {f"x{index}": f"a & x{index + 1}" for index in range(3000)}, "deeper than 100"),
        ("all(5000 * all(5000 * all(5000 * a)))", {}, "5,000 elements"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_mistake_is_named(text, blocks, words):
    with pytest.raises(Unsolvable, match=re.escape(words)):
        parse_structure(text, blocks)


def test_copies_of_what_is_shared_cannot_run_away():
    with pytest.raises(Unsolvable, match="100,000 uses"):
        parse_structure("all(5000 * all(5000 * all(5000 * a)))", shared=["a"])


def test_the_deepest_nesting_that_is_allowed_solves():
    structure = parse_structure("".join(f"a{level} | b{level} & (" for level in range(100)) + "c" + ")" * 100)
    assert diagram_of(structure).chances(np.full(201, 0.5))[1] == pytest.approx(2 / 3)


def test_copies_are_independent_and_numbered_on_but_share_what_is_shared():
    structure = parse_structure("all(2 * door) & any(2 * door)", {"door": "air & 'main lock'"}, shared=["air"])
    assert structure.elements == ("air", *(f"main lock#{number}" for number in (1, 2, 3, 4)))
    assert diagram_of(structure).chances(np.full(5, 0.1))[1] == pytest.approx(0.9**3 * 0.99)


@pytest.mark.parametrize("sets", [[], [["a"], []], ["ab"]])
def test_sets_must_name_elements(sets):
    with pytest.raises(Unsolvable, match="cut_sets"):
        from_cut_sets(sets)
