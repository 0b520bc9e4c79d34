"""SED-ML written in a line or two."""

import zipfile
from xml.sax.saxutils import quoteattr

import libsbml
import numpy as np
from helpers import sbml, write
from numpy.testing import assert_allclose

DECAY = sbml("X -> ; k*X", species={"X": 100}, values={"k": 1})
SUPPLY = sbml("-> X; b", "X -> ; d*X", species={"X": 0}, values={"b": 10, "d": 1})
T = np.linspace(0, 1, 5)  # the times of `course()`
_LISTS = {
    "listOfDataDescriptions": "dataDescription",
    "listOfModels": "model",
    "listOfSimulations": "uniformTimeCourse oneStep steadyState analysis",
    "listOfTasks": "task repeatedTask parameterEstimationTask",
    "listOfDataGenerators": "dataGenerator",
    "listOfOutputs": "report plot2D plot3D figure",
    "listOfStyles": "style",
}


def tag(kind, /, *children, **attributes):
    spelled = {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in attributes.items()}
    pairs = "".join(f" {k}={quoteattr(v)}" for k, v in spelled.items() if v != "None")
    return f"<{kind}{pairs}>{''.join(children)}</{kind}>\n"


def listed(kind, children):
    return tag(f"listOf{kind}", *children) if children else ""


def math(formula):
    """SED-ML's own functions are written as sed_max(x)."""
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(str(formula))).partition("?>")[2]
    for name in ("min", "max", "sum", "product", "uniform", "normal", "poisson"):
        url = "http://sed-ml.org/" + "functions/" * (name in ("uniform", "normal", "poisson"))
        symbol = tag("csymbol", name, encoding="text", definitionURL=f"{url}#{name}")
        text = text.replace(f"<ci> sed_{name} </ci>", symbol)
    return text


def path(name, attribute=""):
    """A capital is a species, R1 a reaction, cell the compartment, and all else a parameter."""
    kind = "reaction" if name[0] == "R" else "species" if name[0].isupper() else "parameter"
    kind = "compartment" if name == "cell" else kind
    plural = kind.capitalize() + "s" * (kind != "species")
    found = f"/sbml:sbml/sbml:model/sbml:listOf{plural}/sbml:{kind}[@id='{name}']"
    return found + f"/@{attribute}" * bool(attribute)


def variable(name, of=None, over=(), **attributes):
    """`of` is what it stands for, by default its own name."""
    of = of or name
    if of == "t":
        attributes["symbol"] = "KISAO:0000832"
    else:
        attributes["target"] = of if of[0] in "#/" else path(of)
    dimensions = listed("AppliedDimensions", [tag("appliedDimension", target=e) for e in over])
    return tag("variable", dimensions, id=name, **attributes)


def calculation(kind, formula, *variables, **attributes):
    return tag(kind, listed("Variables", variables), math(formula), **attributes)


def generator(name, of=None, task="task", **attributes):
    own = variable("v", of or name, taskReference=task, **attributes)
    return calculation("dataGenerator", "v", own, id=name)


def model(name="m", *changes, source="model.xml", language="urn:sedml:language:sbml"):
    return tag("model", listed("Changes", changes), id=name, source=source, language=language)


def algorithm(number=19, **settings):
    """A setting is written as k488=1."""
    each = [
        tag("algorithmParameter", kisaoID=f"KISAO:{int(key[1:]):07}", value=value)
        for key, value in settings.items()
    ]
    return tag("algorithm", listed("AlgorithmParameters", each), kisaoID=f"KISAO:{number:07}")


def course(end=1, steps=4, start=0, first=None, name="sim", by=None):
    times = {"initialTime": start, "outputStartTime": start if first is None else first}
    return tag(
        "uniformTimeCourse",
        by or algorithm(),
        id=name,
        outputEndTime=end,
        numberOfSteps=steps,
        **times,
    )


STEADY = tag("steadyState", algorithm(282), id="sim")


def task(name="task", of="m", simulation="sim"):
    return tag("task", id=name, modelReference=of, simulationReference=simulation)


def vector(name, *values):
    return tag("vectorRange", *(tag("value", str(each)) for each in values), id=name)


def setting(name, formula, *variables, of="m"):
    return calculation("setValue", formula, *variables, target=path(name), modelReference=of)


def repeated(name, ranges, *changes, subtasks=("task",), reset=True, **attributes):
    """The first range is the main one. A subtask is a task's id, or its own XML."""
    ranges = [ranges] if isinstance(ranges, str) else ranges
    main = ranges[0].partition('id="')[2].partition('"')[0]
    each = [e if "<" in e else tag("subTask", task=e, order=i) for i, e in enumerate(subtasks)]
    lists = listed("Ranges", ranges), listed("Changes", changes), listed("SubTasks", each)
    return tag("repeatedTask", *lists, id=name, range=main, resetModel=reset, **attributes)


def report(name, *data):
    sets = [tag("dataSet", id=f"set_{each}", label=each, dataReference=each) for each in data]
    return tag("report", listed("DataSets", sets), id=name)


def curve(x, y, **attributes):
    return tag("curve", id=f"curve_{y}", xDataReference=x, yDataReference=y, **attributes)


def plot(name, *curves, axes="", **attributes):
    return tag("plot2D", axes, listed("Curves", curves), id=name, **attributes)


def sedml(*elements, version=4):
    """It has a model "m", a time course "sim" and a task "task", unless it is given others."""
    usual = {"m": model(), "sim": course(), "task": task()}
    own = [each.partition(">")[0] for each in elements]
    usual = [xml for name, xml in usual.items() if not any(f' id="{name}"' in e for e in own)]
    every = [(each[1:].split(maxsplit=1)[0], each) for each in (*usual, *elements)]
    lists = [[xml for kind, xml in every if kind in kinds.split()] for kinds in _LISTS.values()]
    body = (tag(name, *each) for name, each in zip(_LISTS, lists, strict=True) if each)
    space = "http://sed-ml.org/" + f"sed-ml/level1/version{version}" * (version > 1)
    text = tag("sedML", *body, xmlns=space, level=1, version=version)
    return text if version > 3 else text.replace("numberOfSteps", "numberOfPoints")


def experiment(*elements, on=DECAY, **options):
    write("model.xml", on)
    return write("paper.sedml", sedml(*elements, **options))


def omex(files, masters=()):
    formats = {"sedml": "sed-ml", "xml": "sbml"}
    entries = (
        tag(
            "content",
            location=name,
            format="http://identifiers.org/combine.specifications/"
            + formats.get(name.rpartition(".")[2], "text"),
            master=name in masters,
        )
        for name in files
    )
    with zipfile.ZipFile("paper.omex", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in {"manifest.xml": tag("omexManifest", *entries), **files}.items():
            archive.writestr(name, text)
    return "paper.omex"


def close(got, wanted):
    assert np.shape(got) == np.shape(wanted)
    assert_allclose(got, wanted, rtol=1e-6, atol=1e-8)
