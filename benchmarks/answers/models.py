"""Small models with known answers."""

from sbmlssa import build

RATES = {"kon": 0.3, "koff": 0.7, "k": 40.0, "g": 1.0}
TELEGRAPH = build(
    {
        "on": "Off -> On; kon*Off",
        "off": "On -> Off; koff*On",
        "make": "On -> On + M; k*On",
        "lose": "M -> ; g*M",
    },
    values={"Off": 1, "On": 0, "M": 0, **RATES},
)
BIRTHS = build({"make": "-> X; 1", "lose": "X -> ; 0.025*X"}, values={"X": 40})
FUTILE_CYCLE = build(
    {
        "bind": "E + A -> C; E*A",
        "free": "C -> E + A; C",
        "turn": "C -> E + B; 0.1*C",
        "bind_back": "F + B -> D; F*B",
        "free_back": "D -> F + B; D",
        "turn_back": "D -> F + A; 0.1*D",
    },
    values={"E": 1, "F": 1, "A": 50, "B": 50, "C": 0, "D": 0},
)
ISOMERS = build({"on": "A -> B; 0.12*A", "back": "B -> A; B"}, values={"A": 100, "B": 0})
SCHLOEGL = build(
    {"up": "-> X; 0.015*X*(X-1) + 200", "down": "X -> ; 1e-4*X*(X-1)*(X-2)/6 + 3.5*X"},
    values={"X": 82},
)


def independent(count, mean):
    """So many species X0, X1, …, each made at the rate `mean`, and lost at 1 a molecule."""
    reactions = {f"make{i}": f"-> X{i}; {mean}" for i in range(count)}
    reactions |= {f"lose{i}": f"X{i} -> ; X{i}" for i in range(count)}
    return build(reactions, values={f"X{i}": 0 for i in range(count)})


def stiff(mean):
    """As one such species, which changes between X0 and X1 a million times in its life."""
    exchange = {"on": "X0 -> X1; 1e6*X0", "back": "X1 -> X0; 1e6*X1", "fade": "X1 -> ; X1"}
    return independent(1, mean).with_reactions(exchange, {"X1": 0})
