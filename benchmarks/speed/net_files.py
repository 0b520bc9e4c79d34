"""Writing networks in BioNetGen's .net format."""

import re


def net_text(counts, reactions):
    """For a network as `internals.mass_action` gives it. The format numbers species from 1."""
    constants = {k: i for i, k in enumerate(dict.fromkeys(each[0] for each in reactions), 1)}

    def side(species):
        return ",".join(str(i + 1) for i in species) or "0"

    return _text(
        parameters=[f"k{i} {value!r}" for value, i in constants.items()],
        species=[f"S{i}() {count}" for i, count in enumerate(counts, 1)],
        reactions=[f"{side(left)} {side(right)} k{constants[k]}" for k, left, right in reactions],
    )


def tenfold(text):
    """Ten unconnected copies of a .net file's network, which must have no functions."""
    blocks = {
        name: [words[1:] for line in body.splitlines() if (words := line.partition("#")[0].split())]
        for name, body in re.findall(r"begin (\w+)\n(.*?)^end ", text, re.S | re.M)
    }
    count, species, reactions = len(blocks["species"]), [], []

    def moved(side, copy):
        return ",".join(str(int(i) + count * copy) for i in side.split(",") if i != "0") or "0"

    for copy in range(10):
        species += [f"{name}_{copy} {amount}" for name, amount in blocks["species"]]
        for left, right, rate in blocks["reactions"]:
            reactions.append(f"{moved(left, copy)} {moved(right, copy)} {rate}")
    parameters = [" ".join(words) for words in blocks["parameters"]]
    return _text(parameters=parameters, species=species, reactions=reactions)


def _text(**blocks):
    """Numbers the entries of each block, and adds a group so that little has to be recorded."""
    lines = []
    for name, entries in (blocks | {"groups": ["First 1"]}).items():
        numbered = (f"    {i} {entry}" for i, entry in enumerate(entries, 1))
        lines += [f"begin {name}", *numbered, f"end {name}"]
    return "\n".join(lines) + "\n"
