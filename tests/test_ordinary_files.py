"""Files as people really save them give the clean file's result, or a message with the cause."""

import gzip
import os
import re

import pytest
from helpers import NET, birth_death, cli, event, same_numbers, sbml, write

from sbmlssa import ModelError, ModelWarning, OptionError, load, scan, simulate

SBML = sbml(
    "A <-> B; 1.5*A - k*B",
    species={"A": 30, "B": 0},
    values={"k": 0.5},
    events=[event("time > 0.5", k=2)],
)
SBML = SBML.replace('<model id="test"', '<model id="test" name="Réaction µ"')
NOTES = '<notes><p xmlns="http://www.w3.org/1999/xhtml" value="1,5">Grüße</p></notes>'


def prefixed(text):
    def math(found):
        return re.sub(r"<(/?)(?=\w)", r"<\1m:", found[0]).replace("xmlns=", "xmlns:m=")

    text = re.sub(r"<math.*?</math>", math, text, flags=re.S)
    return re.sub(r"<(/?)(?!m:)(?=\w)", r"<\1s:", text).replace("xmlns=", "xmlns:s=")


ANY_TEXT = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "tabs": lambda text: text.replace("  ", "\t"),
    "blank lines": lambda text: "\n\n" + text.replace("\n", "\n \n"),
    "gzip": lambda text: gzip.compress(text.encode()),
}
OF_SBML = {
    "declared Latin-1": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "no declaration": lambda text: text.partition("\n")[2],
    "comments": lambda text: text.replace("<ci>", "<!-- é --><ci>").replace(
        "<sbml", "<!-- a -->\n<sbml"
    ),
    "prefixes": prefixed,
    "notes": lambda text: text.replace("<listOfCompartments>", NOTES + "<listOfCompartments>"),
    "harmless errors": lambda text: text.replace(
        ' constant="false"', ' sboTerm="x" colour="red"'
    ).replace('<parameter id="k"', '<parameter units="absent" id="k"'),
}


def numbers(source):
    return simulate(source, 1, runs=5, seed=1)


@pytest.mark.parametrize("change", [*ANY_TEXT, *OF_SBML])
def test_sbml(change):
    changed = load(write("my modèls/a b.dat", (ANY_TEXT | OF_SBML)[change](SBML)))
    assert changed.name == "Réaction µ"
    assert same_numbers(numbers(changed), numbers(SBML))


@pytest.mark.parametrize("change", ANY_TEXT)
def test_net(change):
    text = NET.replace("Free", "Libéré").replace("small", "petit réseau")
    assert same_numbers(numbers(write("a b.xml", ANY_TEXT[change](text))), numbers(text))


def test_any_locale():
    arguments = "simulate", write("é.net", NET.replace("Free", "Libéré")), "--t-end", 1, "--seed", 1
    settings = [
        {"LC_ALL": name, "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
        for name in ("C", "C.UTF-8", "de_DE.ISO-8859-1")
    ]
    outputs = {cli(*arguments, env=os.environ | each).stdout for each in settings}
    assert len(outputs) == 1 and outputs.pop().startswith(
        "run,time,Total,Libéré\n0,0,30,30\n0,0.01,"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<!DOCTYPE html>\n<html><body>404<br></body></html>", "an HTML page"),
        ('<?xml version="1.0"?><sedML xmlns="http://sed-ml.org/"/>', "a SED-ML file"),
        (SBML[:700], "truncated"),
        (gzip.compress(SBML.encode())[:200], "truncated or damaged gzip"),
        (b"PK\x03\x04abc", "truncated or damaged archive"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "is not SBML"),
        (SBML.replace('value="0.5"', 'value="0,5"'), "'k' has value='0,5'"),
        (SBML.replace("<cn> 1.5 </cn>", "<cn> 1,5 </cn>"), "line"),
        (SBML.replace("<cn> 1.5 </cn>", "<cn> fast </cn>"), "line"),
        (SBML.replace("listOfEvents", "listOfEvent"), "listOfEvent"),
        (SBML.replace("<speciesReference ", "<speciesreference ", 1), "line"),
    ],
    ids=range(12),
)
def test_what_is_no_model_is_named(content, message):
    with pytest.raises(ModelError, match=message):
        load(write("model.xml", content))


def sets_in(content):
    return {
        name: values.tolist()
        for name, values in scan(birth_death(), write("t.csv", content), 1e-9).axes.items()
    }


@pytest.mark.parametrize(
    "content",
    [
        "b,d\n1250,0.5\n2,0.001\n",
        "b;d\r\n1250;0,5\r\n2;1,00E-03\r\n",
        "\ufeffsep=;\nMy parameter sets;\n;\nb;d\n1.250;0,5\n;\n2;0,001\n;\n",
        'Sets,,\n\nb , d,\n"1,250", 0.5,\n2,1e-3,\n'.encode("utf-16"),
        'b,d\n1250,"0,5"\n2,"0,001"\n',
        "# comment\nb\td\n1 250\t.5\n2\t0.001",
        ",b,d\n0,1250,0.5\n1,2,0.001\n",
    ],
    ids=range(7),
)
def test_parameter_tables(content):
    assert sets_in(content) == {"parameter set": [0, 1], "b": [1250, 2], "d": [0.5, 0.001]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("b;d\n1,250;2\n", "line 2: '1,250' is ambiguous"),
        ("b;d\n1.250;2\n", "line 2: '1.250' is ambiguous"),
        ("b;d\n1,5;2.5\n", "mark decimals differently"),
        ("b,d\n1,5,2,5\n", "line 2.*commas mark both"),
        ("b,d\n1,\n", "line 2, column 'd': the cell is empty"),
        ("b,dd\n1,2\n", "'dd'"),
        ("b,d\n#DIV/0!,2\n1,2\n", "line 2, column 'b': '#DIV/0!' is not a number"),
        ("b,b\n1,2\n", "twice"),
        ("1,2\n", "no row that names"),
    ],
)
def test_an_unclear_table_names_the_cause(content, message):
    with pytest.raises(OptionError, match=message):
        sets_in(content)


def test_a_column_of_remarks_is_left_out_with_a_warning():
    with pytest.warns(ModelWarning, match="'Remarks'"):
        assert sets_in("b,Remarks\n1,wild type\n2,\n") == {"b": [1, 2]}
