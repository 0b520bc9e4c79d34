"""Limits on input, and that a model's text stays text."""

import contextlib
import gzip
import zipfile
from pathlib import Path

import pytest
from helpers import birth_death, confined_cli, net, sbml, with_submodel, write

from sbmlssa import (
    Error,
    LimitError,
    ModelError,
    OptionError,
    UnsupportedError,
    limits,
    load,
    simulate,
)


def with_law(inner):
    return sbml("-> X; 7.25", species={"X": 0}).replace("<cn> 7.25 </cn>", inner)


def doubling_functions():
    functions = {"f0": "lambda(x, x + 1)"} | {
        f"f{i}": f"lambda(x, f{i - 1}(x + 1) + f{i - 1}(2*x))" for i in range(1, 60)
    }
    return write("m", sbml("-> X; f59(X)", species={"X": 0}, functions=functions))


def doubling_submodels(depth):
    write("0.xml", sbml(species={"X": 1}))
    return [write(f"{i}.xml", with_submodel(f"{i - 1}.xml")) for i in range(1, depth)][-1]


def huge_file():
    with open("m", "wb") as file:
        file.truncate(10 * limits.FILE_BYTES)
    return "m"


def huge_archive():
    with (
        zipfile.ZipFile("m", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed,
        packed.open("m.xml", "w") as file,
    ):
        for _ in range(limits.FILE_BYTES // 2**20 + 1):
            file.write(b" " * 2**20)
    return "m"


TOO_MUCH = {
    "file size": huge_file,
    "gzip": lambda: write("m", gzip.compress(b" " * 2**24) * 200),
    "archive": huge_archive,
    "XML depth": lambda: write(
        "m", with_law("<apply><abs/>" * 10**5 + "<cn>1</cn>" + "</apply>" * 10**5)
    ),
    "XML width": lambda: write("m", with_law("<apply><plus/>" + "<cn>1</cn>" * 10**6 + "</apply>")),
    ".net depth": lambda: write("m", net("1 0 1 " + "abs(" * 10**5 + "1" + ")" * 10**5)),
    "chained definitions": lambda: write(
        "m",
        net(
            "1 0 1 f9000",
            functions="1 f0() time();" + ";".join(f"1 f{i + 1}() sin(f{i})" for i in range(9000)),
        ),
    ),
    "function expansion": doubling_functions,
    "comp size": lambda: doubling_submodels(25),
    "comp depth": lambda: doubling_submodels(50),
    "library size": lambda: "colloidal:n=1000000",
}


@pytest.mark.parametrize("what", TOO_MUCH)
def test_past_a_limit_there_is_a_refusal_in_little_time_and_memory(what):
    done = confined_cli("simulate", TOO_MUCH[what](), "--t-end", 1)
    assert done.returncode == 1
    assert "limit" in done.stderr or "submodels may nest" in done.stderr
    assert "Traceback" not in done.stderr


def test_within_the_limits_long_and_deep_laws_run():
    deep = "<apply><abs/>" * 900 + "<ci>X</ci>" + "</apply>" * 900
    wide = "<apply><plus/>" + "<cn>0.001</cn>" * 19_000 + deep + "</apply>"
    system = load(with_law(wide))
    assert simulate(system, 1, record="R1", seed=1)["R1"][0, 0] == pytest.approx(19)


def test_shared_definitions_are_not_expanded():
    functions = "1 f0() G;" + ";".join(f"1 f{i + 1}() (f{i}+f{i})/2" for i in range(200))
    assert (
        simulate(load(net("1 1 0 f200", "1 X() 9", "", functions, "1 G 1")), 1e3, seed=1)["G"][
            0, -1
        ]
        == 0
    )


def test_too_large_a_result_is_refused_before_any_run():
    for options in ({"runs": 10**9}, {"points": 10**12}):
        with pytest.raises(LimitError, match="limit"):
            simulate("cycle", 1, **options)


def test_a_submodel_that_contains_itself():
    with pytest.raises(ModelError, match="contains itself"):
        load(write("m.xml", with_submodel("m.xml")))


def test_text_is_never_executed():
    code = "__import__('pathlib').Path('ran').touch()"
    attempts = (
        lambda: load(net("", parameters=f"1 k {code}")),
        lambda: simulate(birth_death(), 1, stop=f"{code} > 0"),
        lambda: simulate(birth_death(), 1, method=f"srssa:batch={code}"),
        lambda: load(f"colloidal:n={code}"),
        lambda: birth_death().with_values({"b": code}),
    )
    for attempt in attempts:
        with pytest.raises((ModelError, OptionError)):
            attempt()
    assert simulate(load(net("1 1 0 Hill 1 1 2", f"1 {code} 5")), 1, seed=1).names == (code,)
    assert not Path("ran").exists()


def test_entities_are_refused():
    secret = write("secret", "1")
    text = (
        f'<!DOCTYPE sbml [<!ENTITY x SYSTEM "{secret.as_uri()}">]>'
        + with_law("<cn>&x;</cn>").partition("\n")[2]
    )
    with pytest.raises(UnsupportedError, match="entity 'x'"):
        load(text)


@pytest.mark.parametrize(
    "way", ["../{}", "{folder}/{}", "file://{folder}/{}", "%2e%2e/{}", "link/{}", "..\\{}"]
)
def test_a_model_reads_only_within_its_own_folder(way, tmp_path):
    write("other.xml", sbml(species={"X": 1})), write("other.tfun", "0 1\n")
    write("inside/keep", "")
    if way.startswith("link"):
        with contextlib.suppress(OSError):
            Path("inside/link").symlink_to(tmp_path, target_is_directory=True)
        if not Path("inside/link").is_symlink():
            pytest.skip("this user may not make links")
    table = net("1 0 1 f", functions=f"1 f() tfun('{way.format('other.tfun', folder=tmp_path)}')")
    for text in (table, with_submodel(way.format("other.xml", folder=tmp_path))):
        with pytest.raises(Error, match="outside the model's own folder"):
            load(write("inside/m", text))
