import numpy as np

from gpu_roof.methods.base import Cut, Verdicts
from gpu_roof.pipeline.found_verdicts import HEAP_OR_NOT, LEVEL, LOOKS_RUINED, weigh_finding

CASES = {  # The method's score; the finder's footprint, ruin and rubble; the height.
    "given": (0.9, np.nan, np.nan, np.nan, 5),
    "heap that the method missed": (0.3, 0.9, 0.85, 0.8, 2),
    "tilt that the finder cannot see": (0.98, 0.93, 0.2, 0.03, 6),
    "sound house": (0.1, 0.95, 0.1, 0.02, 6),
    "bush": (0.85, 0.35, 0.3, 0.3, 2),
    "bare ground": (0.88, 0.45, 0.2, 0.1, 0.1),
}
score, *columns = np.array(list(CASES.values())).T
MEASURES = dict(zip(["found_footprint", "found_ruin", "found_rubble", "height"], columns, strict=True))
MEASURES["found_doubt"] = MEASURES["found_free_share"] = np.zeros(len(CASES))


def test_each_witness_can_flag_what_it_alone_sees_and_a_doubt_is_never_intact():
    own = Verdicts(score, Cut(0.5), np.where(score > 0.5, "tilted", ""), chance=score)
    weighed = weigh_finding(own, MEASURES)
    assert (weighed.score > 0.5).tolist() == [True, True, True, False, False, False] and weighed.score[
        0
    ] == 0.9
    assert weighed.grade[:3].tolist() == ["Damaged", "Destroyed", "Damaged"]
    assert weighed.reason[:3].tolist() == ["tilted", LOOKS_RUINED, "tilted"]
    assert weighed.abstention.tolist() == ["", "", "", "", HEAP_OR_NOT, LEVEL]


def test_a_detached_house_is_judged_nearly_as_with_its_footprint():
    own = Verdicts(np.full(len(CASES), 0.8), Cut(0.5), "tilted", chance=score)
    in_a_row, detached = (
        weigh_finding(own, MEASURES | {"found_free_share": np.full(len(CASES), free)}).score
        for free in (0.4, 1)
    )
    assert in_a_row[3] < 0.5 < detached[3] < 0.8 and in_a_row[4] == detached[4]


def test_a_heap_that_may_be_spoil_is_left_in_doubt():
    measures = MEASURES | {"found_doubt": np.arange(len(CASES)) == 1}
    assert weigh_finding(Verdicts(score, Cut(0.5), "", chance=score), measures).abstention[1] == HEAP_OR_NOT


def test_a_score_that_is_no_chance_is_kept_but_bare_ground_is_no_ruin():
    weighed = weigh_finding(Verdicts(score, Cut(0.5), "irregular"), MEASURES)
    assert (weighed.score == score).all() and weighed.abstention.tolist() == [""] * 5 + [LEVEL]
