"""What triage's model reads, and what it says when each input counts for damage."""

NEAR_THE_GROUND = "roof near the ground"
FALLEN_IN = "part of the roof has fallen in"
TILTED = "tilted roof faces"
REASONS = {
    "irregular contours": {
        "chaos": "The contour descriptor of He et al. 2016.",
    },
    "slopes askew to the walls": {
        "askew": "Share that slopes over 5°, more than 15° askew to every main wall.",
        "skew": "Mean gradient across both the outline and the roof's own edges.",
        "usual_skew": "The median of that gradient.",
        "disorder": "Mean gradient across the axis that the roof's own slopes agree on.",
    },
    TILTED: {
        "tilt": "Mean gradient of whole faces across the walls of the footprint.",
        "tilt_to_outline": "The same without allowances, of faces that have no twin.",
        "tilt_to_edges": "The same across the edges that the survey shows.",
        "tilt_to_all": "The part of it that no outline, edge or twin face explains.",
        "corner_tilt": "How much the whole roof falls toward a corner.",
    },
    "rough surface": {
        "rough": "Metres about the best local plane, beyond the noise.",
        "least_rough": "Roughness of the smoothest tenth, in units of the survey's noise.",
        "uneven": "Metres about planes five cells wide, beyond the noise.",
        "warp": "Metres about the planes of whole faces.",
        "broken": "Share in solid patches that lie on no face.",
        "cracked": "Share in patches that are slightly uneven.",
    },
    FALLEN_IN: {
        "sunken": "Share in solid patches of broken, askew surface, 1.5 m under the top.",
        "deep": "Share that is unbuilt surface under the eaves.",
        "deep_patch": "How solid the worst patch of that is.",
        "lower_cracked": "How solid the worst cracked patch under the top is.",
        "lower_skew": "Gradient across the walls of what lies under the top.",
        "lower_misfit": "Roughness of what lies under the top.",
        "lower_broken": "Share that is broken and lies under the top.",
        "hollow": "Metres that the middle lies under the rim.",
        "pit": "Share that is unsound, with the building higher on all four sides.",
    },
    NEAR_THE_GROUND: {
        "low": "Share of the footprint under 1.6 m.",
        "near_ground": "The same without yards, and over the sloping ground.",
    },
    "debris outside the walls": {
        "debris": "Share of the open ground within 2.2 m of the walls that lies 0.3 to 1.8 m high.",
        "apron": "How much more littered the ground is there than farther out.",
    },
}
"""The inputs that can only raise a score, under the words that give them as a reason."""

CONTEXT = {
    "sound": "Share in faces that look built: high, and level or square to the building.",
    "faced": "Share in high faces of any slope.",
    "level": "Share in level faces, by the footprint.",
    "flat": "The same without yards and trees.",
    "pitched": "Share in pitched faces, square to the footprint.",
    "mirrored": "Share in faces that have a twin.",
    "main_face": "The largest face, as a share of the building.",
    "floor": "Metres from the ground to the lowest tenth of the building.",
    "stands": "Metres that it stands over its surroundings.",
    "canopy": "Share under crowns that reach in from outside.",
    "overhang": "Share that is rough and above the roof, as branches are.",
    "height": "Mean metres over the ground.",
    "relief": "Standard deviation of the heights.",
    "span": "Metres from the lowest tenth to the highest.",
    "lower": "Share that lies a metre under the top.",
    "valley": "Mean metres under the building on two opposite sides.",
    "dome": "Metres that the middle stands over the rim.",
    "gentle": "Share in faces of 2° to 12°.",
    "steep_share": "Share that is steeper than 58°.",
    "sheer": "Share of the outline that follows a wall.",
    "seen": "Square metres of building.",
    "outline_order": "How well the footprint keeps to right angles.",
    "ring_height": "Metres over the ground of the low places beside the walls.",
    "ring_bare": "Share of open ground there.",
    "ring_roofs": "Share of other roofs there.",
    "ring_uneven": "Roughness there.",
    "ring_trees": "Share of trees round the building.",
    "hemmed_in": "1 if its ground is unsure.",
    "own_noise": "Noise of the smoothest surface on or round it.",
    "spacing": "Of the survey: metres between independent heights.",
    "softness": "Of the survey: metres that a wall is smeared over.",
    "noise": "Of the survey, in metres.",
    "layer_gap": "Of the survey: metres between unnamed flight lines.",
    "penetrates": "Of the survey: 1 if it sees under trees.",
}
"""The inputs that say what the others mean here. They may count either way.

Even sound roof may: a fallen corner is the plainer for the whole roof beside it.
"""

SIGNS = {name: 1 for inputs in REASONS.values() for name in inputs} | dict.fromkeys(CONTEXT, 0)
"""Every input, with 1 if it can only raise a score, and else 0."""
