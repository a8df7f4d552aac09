import re

import numpy as np
import pytest

from failflow.models.life import Law
from failflow.models.system import read_open_psa, system_reliability
from failflow.models.unsolvable import Unsolvable

TREE = """<?xml version="1.0"?>
<!DOCTYPE opsa-mef>
<opsa-mef>
  <define-fault-tree name="cooling">
    <label>No flow &amp; no spare</label>
    <define-gate name="top">
      <label>Top</label>
      <or><basic-event name="tank"/><gate name="cooling.pumps"/>
        <and><house-event name="winter"/><event name="ice"/></and></or>
    </define-gate>
    <define-gate name="pumps"><atleast min="2">
      <event name="a"/><event name="b"/><gate name="third"/></atleast></define-gate>
    <define-gate name="third"><basic-event name="c"/></define-gate>
    <define-house-event name="winter"><constant value="false"/></define-house-event>
  </define-fault-tree>
  <model-data>
    <define-parameter name="rate" unit="hours-1"><mul><float value="1e-4"/><int value="2"/></mul></define-parameter>
    <define-basic-event name="tank"><float value="0.001"/></define-basic-event>
    <define-basic-event name="ice"><float value="0.5"/></define-basic-event>
    <define-basic-event name="a">
      <exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="b">
      <exponential><parameter name="rate"/><float value="24"/></exponential></define-basic-event>
    <define-basic-event name="c">
      <Weibull><float value="500"/><float value="2"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="unused"><histogram/></define-basic-event>
  </model-data>
</opsa-mef>"""


def failure(text, **options):
    tree = read_open_psa(text if isinstance(text, bytes) else text.encode(), **options)
    return system_reliability(tree.structure, tree.elements, 100, common_causes=tree.common_causes).failure_probability


def test_a_tree_against_its_formula():
    a, b, c = -np.expm1([-0.02, -0.0048, -0.04])
    pumps = a * b + a * c + b * c - 2 * a * b * c
    assert failure(TREE) == pytest.approx(1 - 0.999 * (1 - pumps), rel=1e-12)
    assert failure(TREE.replace("false", "true")) == pytest.approx(1 - 0.999 * 0.5 * (1 - pumps), rel=1e-12)
    assert failure(TREE, top_event="pumps") == pytest.approx(pumps, rel=1e-12)
    assert read_open_psa(TREE.encode()).elements["c"] == Law(2, 500)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_encodings_and_names_in_other_scripts(encoding):
    text = TREE.replace("tank", "бак").replace('"1.0"', f'"1.0" encoding="{encoding.removesuffix("-sig")}"')
    assert "бак" in read_open_psa(text.encode(encoding)).structure.elements


def test_a_beta_factor_group_is_a_separate_event():
    text = """<opsa-mef><define-gate name="top"><and><event name="a"/><event name="b"/></and></define-gate>
    <define-CCF-group name="both" model="beta-factor"><members><basic-event name="a"/><basic-event name="b"/></members>
    <distribution><float value="0.75"/></distribution><factor level="2"><float value="0.25"/></factor>
    </define-CCF-group></opsa-mef>"""
    assert failure(text) == pytest.approx(1821 / 4096)
    with pytest.raises(Unsolvable, match="only beta-factor"):
        failure(text.replace("beta-factor", "MGL"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<!DOCTYPE opsa-mef>", '<!DOCTYPE opsa-mef [<!ENTITY x "y">]>', "line 2, the entity 'x' is not resolved"),
        ("<!DOCTYPE opsa-mef>", '<!DOCTYPE opsa-mef [<!ENTITY x SYSTEM "own.txt">]>', "entity 'x' is not resolved"),
        ("&amp;", "&other;", "line 5, it is not valid XML (undefined entity)"),
        ("</or>", "", "line 10, it is not valid XML (mismatched tag)"),
        ('<event name="ice"/>', '<not><event name="ice"/></not>', "line 9, <not> is no gate"),
        ('<basic-event name="c"/>', '<gate name="pumps"/>', "cycle, pumps > third > pumps"),
        ('<gate name="third"/>', '<gate name="third"/><gate name="fourth"/>', "gate 'fourth' is not defined"),
        ('<gate name="third"/>', '<event name="c"/>', "'top' or 'third'"),
        ('min="2"', 'min="4"', "line 11, <atleast> lacks inputs"),
        ('name="ice"><f', 'name="tank"><f', "'tank' is defined twice"),
        ("<model-data>", '<model-data><xi:include href="other.xml"/>', "<xi:include> is not followed"),
        ("opsa-mef>", "html>", "not <opsa-mef>"),
        ("<label>Top", "<label>" * 200, "nested 100 deep"),
    ],
)
def test_what_cannot_be_read_is_named_with_its_line(old, new, words):
    with pytest.raises(Unsolvable, match=re.escape(words)):
        read_open_psa(TREE.replace(old, new).encode())


@pytest.mark.parametrize(
    ("old", "new", "name", "words"),
    [
        ('"0.001"', '"1.5"', "tank", "no probability"),
        ('"0.001"', '"0,001"', "tank", "line 18, <float> gives no number"),
        ('<float value="0.001"/>', "<GLM/>", "tank", "<GLM> gives no number"),
        ('<float value="0.001"/>', "", "tank", "gives it no probability"),
        ("hours-1", "years-1", "a", "not in hours"),
        ('<int value="2"/>', '<parameter name="rate"/>', "a", "cycle"),
    ],
)
def test_a_figure_that_cannot_be_read_is_never_guessed(old, new, name, words):
    tree = read_open_psa(TREE.replace(old, new).encode())
    assert name not in tree.elements
    assert words in tree.unread[name].cause
