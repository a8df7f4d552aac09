"""The study `indicator-placement`."""

import pytest

from failflow.flows.studies.kinds import example_of

EXAMPLE = example_of("indicator-placement")
SMALL = 'kind = "indicator-placement"\nsensors = ["s"]\ncritical = ["k"]\nmost_indicators = 1\n'


def test_the_papers_graph(solve):
    result = solve(EXAMPLE)
    assert (result["indicators"], result["lead_time"], result["pareto_sets"]) == (["3", "5"], 3, 9)
    times = [(one["first_critical_time"], one["all_critical_time"]) for one in result["sensors"]]
    assert (times, result["current"]["lead_time"]) == ([(4, 6), (4, 5)], 1)
    result = solve("fatal_together = [12]\n" + EXAMPLE.replace("current = [6]", "current = [5]"))
    assert [one["all_critical_time"] for one in result["sensors"]] == [6, 4]
    assert (result["current"]["lead_time"], "misses a sensor" in result["answer"]) == (None, True)


def test_delays_from_a_file_with_an_indicator_off_the_path_and_an_idle_sensor(solve, tmp_path):
    (tmp_path / "arcs.csv").write_text("source,target,delay\ns,m,2\nm,k,0.5\ns,7,0.1\nidle,7,1\n")
    result = solve(SMALL.replace('["s"]', '["s", "idle"]') + 'time_unit = "seconds"\narcs = { file = "arcs.csv" }')
    assert (result["indicators"], result["lead_time"], "2.4 seconds" in result["answer"]) == (["7"], 2.4, True)
    assert any("reach no critical element" in caveat and "idle" in caveat for caveat in result["caveats"])


def test_a_large_graph_says_what_is_a_heuristic(solve):
    arcs = ", ".join(f"{{ source = {at}, target = {at + 1} }}" for at in range(100))
    result = solve(
        f'kind = "indicator-placement"\nsensors = [0]\ncritical = [100]\nmost_indicators = 5\narcs = [{arcs}]'
    )
    assert (result["method"], result["pareto"], result["lead_time"]) == ("set-cover", None, 99)
    assert (result["downstream_coverage"], result["upstream_coverage"]) == (100, 100)
    assert "greedy heuristic" in result["caveats"][0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("source = 2, target = 4", "source = 2, target = 4, delay = 1", "arcs[1]: it has no delay"),
        ("source = 2, target = 4", "source = 2, target = 4, delay = 0", "arcs[2].delay"),
        ("sensors = [1, 2]", "sensors = [1, 20]", "sensors: '20' is not in arcs"),
        ("sensors = [1, 2]", "sensors = [11]", "is critical too"),
        ("# fatal_together = [11, 12]", "fatal_together = [3]", "'3' is not in critical"),
        ("# candidates = [3, 4, 5]", "candidates = [5]", "from the sensor '1'"),
        ("# time_unit", "time_unit", "no arc has a delay"),
    ],
)
def test_refusals(refusal, old, new, words):
    assert words in refusal(EXAMPLE.replace(old, new))
