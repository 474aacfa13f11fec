"""How well the quantities of a building are known at each stage of its design."""

# The half width of a line's 95% range. The part that all lines share then has the contingency of
# RICS (2023): 15% in early design, 6% from technical design on, and none once it is built.
STAGES = {
    "concept": 0.22,
    "early design": 0.22,
    "technical design": 0.09,
    "construction": 0.09,
    "as built": 0.0,
}
