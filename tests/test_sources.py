"""Archives, BioModels and Antimony."""

import hashlib
import http.server
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import urllib.parse
import zipfile
from pathlib import Path

import psutil
import pytest
import sedml_files as sed
from helpers import event, same_numbers, sbml, with_submodel, write

from sbmlssa import Error, ModelError, UnsupportedError, check, load, run, simulate
from sbmlssa.readers.bionetgen import keeper

FORMATS = "http://identifiers.org/combine.specifications/"


def source_of(start):
    return sbml("X -> ; X", species={"X": start})


def archive(files, *entries):
    contents = "".join(
        f'<content location="{at}" format="{FORMATS}{kind}" master="{master}"/>'
        for at, kind, master in entries
    )
    with zipfile.ZipFile("a.omex", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr(
            "manifest.xml",
            f'<omexManifest xmlns="{FORMATS}omex-manifest">{contents}</omexManifest>',
        )
        for name, text in files.items():
            packed.writestr(name, text)
    return "a.omex"


def test_an_archive_gives_its_main_model():
    files = {
        "m/one.xml": source_of(1),
        "two.xml": source_of(2),
        "m/run.sedml": '<sedML><model source="one.xml"/></sedML>',
    }
    one, two = ("./m/one.xml", "sbml.level-3.version-2", "false"), ("two.xml", "sbml", "false")
    assert load(archive(files, one)).species["X"] == 1
    assert load(archive(files, one, (*two[:2], "true"))).species["X"] == 2
    assert load(archive(files, one, two, ("m/run.sedml", "sed-ml", "true"))).species["X"] == 1
    with pytest.raises(ModelError, match=r"several models.*a\.omex#m/one\.xml"):
        load(archive(files, one, two))
    assert load("a.omex#two.xml").species["X"] == 2


def test_an_archive_cannot_reach_outside_itself():
    write("inner/../outside.xml", source_of(1))
    with pytest.raises(ModelError, match="outside"):
        load(archive({"../outside.xml": source_of(1)}, ("../outside.xml", "sbml", "true")))


def entry(name, content, checksum="sha256"):
    content = content if isinstance(content, bytes) else content.encode()
    return {"name": name, f"{checksum}sum": hashlib.new(checksum, content).hexdigest()}, content


@pytest.fixture
def repository(monkeypatch, tmp_path):
    """Serves model/files/{id} and model/download/{id}?filename=, as BioModels does."""
    asked = []
    packed = Path(archive({"m.xml": source_of(15)}, ("m.xml", "sbml", "true"))).read_bytes()
    entries = {
        12: [entry("the model.xml", source_of(12))],
        13: [(entry("m.xml", source_of(13))[0], b"<html>Down for maintenance</html>")],
        14: [entry("draft.xml", source_of(1)), entry("BIOMD_url.xml", source_of(14), "md5")],
        15: [entry("readme.txt", "Read me"), entry("all.omex", packed)],
        16: [(entry("m.xml", source_of(16), "md5")[0], source_of(61).encode())],
        17: [entry("one.xml", source_of(1)), entry("two.xml", source_of(2))],
        18: [entry("model.m", "x = 1")],
        20: [entry("model.xml", source_of(20)), entry("a.sedml", sed.sedml(sed.generator("X")))],
    }

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            url = urllib.parse.urlparse(self.path)
            *_, action, identifier = url.path.split("/")
            query, files = urllib.parse.parse_qs(url.query), entries.get(int(identifier[5:]))
            asked.append(action)
            if identifier.endswith("19"):
                body = b"<!DOCTYPE html><html>Request blocked</html>"
            elif not files:
                return self.send_error(404)
            elif action == "files" and query == {"format": ["json"]}:
                body = json.dumps({"main": [each for each, _ in files], "additional": []}).encode()
            else:
                body = next(data for each, data in files if [each["name"]] == query["filename"])
            self.send_response(200), self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv(
            "SBMLSSA_BIOMODELS_URL", f"http://127.0.0.1:{server.server_port}/biomodels"
        )
        monkeypatch.setenv("SBMLSSA_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield asked
        server.shutdown()


def test_a_biomodels_id_is_downloaded_once(repository):
    assert [load("BIOMD0000000012").species["X"] for _ in range(2)] == [12, 12]
    assert repository == ["files", "download"]
    with pytest.raises(ModelError, match="has no model BIOMD0000009999"):
        load("BIOMD0000009999")


@pytest.mark.parametrize("number", [14, 15])
def test_an_entry_may_have_several_main_files_or_only_an_archive(repository, number):
    assert [load(f"BIOMD{number:010}").species["X"] for _ in range(2)] == [number] * 2
    assert repository == ["files", "download"]


@pytest.mark.parametrize(
    ("number", "message"),
    [(16, "checksum"), (17, "'one.xml', 'two.xml'"), (18, "'model.m'"), (19, "HTML page")],
)
def test_an_entry_that_cannot_be_loaded_says_why(repository, number, message):
    for _ in range(2):
        with pytest.raises(ModelError, match=message):
            load(f"BIOMD{number:010}")


def test_an_experiment_may_name_a_biomodels_id_or_come_from_there(repository):
    for source in (
        "urn:miriam:biomodels.db:BIOMD0000000012",
        "https://identifiers.org/biomodels.db/BIOMD0000000012",
    ):
        file = sed.experiment(sed.model(source=source), sed.generator("X"))
        assert run(file).data["X"][0] == 12
    assert repository == ["files", "download"]
    assert run("BIOMD0000000020").data["X"][0] == 20


def test_the_repository_is_at_its_present_address(monkeypatch, tmp_path):
    def offline(request, timeout):
        raise OSError("no network")

    monkeypatch.setattr("urllib.request.urlopen", offline)
    monkeypatch.setenv("SBMLSSA_CACHE", str(tmp_path / "cache"))
    with pytest.raises(ModelError, match=r"from https://www\.biomodels\.org/model/files/BIOMD"):
        load("BIOMD0000000099")


def test_an_error_page_is_not_cached(repository):
    for _ in range(2):
        with pytest.raises(ModelError, match="HTML page"):
            load("BIOMD0000000013")
    assert repository.count("download") == 2


def test_a_model_cannot_open_a_connection(repository):
    address = os.environ["SBMLSSA_BIOMODELS_URL"] + "/model/download/BIOMD0000000012"
    for text in (
        with_submodel(address),
        f'<!DOCTYPE sbml SYSTEM "{address}">' + with_submodel("x.xml"),
    ):
        with pytest.raises(UnsupportedError):
            load(write("m.xml", text))
    assert repository == []


def test_external_models_load_whatever_the_folders_are_called(monkeypatch, tmp_path):
    """On Windows, libsbml cannot open a path that is not ASCII."""
    temporary = tmp_path / "Müller"
    temporary.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    write("modèles 模型/é/inner.xml", source_of(7))
    write("modèles 模型/é/middle.xml", with_submodel("inner.xml"))
    outer = write("modèles 模型/outer.xml", with_submodel("é/middle.xml"))
    expected = {"a__a__X": 7, "a__b__X": 7, "b__a__X": 7, "b__b__X": 7}
    assert dict(load(outer).species) == expected
    temporary.rmdir()  # so that a copy on disk would fail on any system
    assert dict(load(outer).species) == expected


def test_a_file_between_two_others_keeps_every_digit():
    value = 0.1 + 0.2
    parameter = f'<listOfParameters><parameter id="k" value="{value!r}"/></listOfParameters>'
    write("inner.xml", source_of(7))
    write("middle.xml", with_submodel("inner.xml").replace("</model>", f"{parameter}</model>"))
    assert load(write("outer.xml", with_submodel("middle.xml"))).parameters["a__k"] == value


def test_an_external_model_is_checked_like_the_main_one():
    outer = write("outer.xml", with_submodel("part.xml"))
    qual = 'xmlns:qual="http://www.sbml.org/sbml/level3/version1/qual/version1"'
    write("part.xml", source_of(7).replace("<sbml ", f'<sbml {qual} qual:required="false" '))
    assert [each.element for each in check(outer).obstacles] == ["qual"]
    older = source_of(7).replace("version2/core", "version1/core")
    write("part.xml", older.replace('version="2"', 'version="1"'))
    with pytest.raises(ModelError, match=r"part\.xml is SBML Level 3 Version 1"):
        load(outer)


COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"


def renamed(text, **prefixes):
    def new(found):
        return prefixes.get(found[0], found[0])

    return re.sub(r"(?<=xmlns:)\w+|(?<=[</ ])\w+(?=:\w)", new, text)


def declared_where_used(text):
    text = text.replace(f'xmlns:comp="{COMP}" comp:required="true"', "")
    return re.sub(r"<comp:listOf\w+", rf'\g<0> xmlns:comp="{COMP}"', text)


def as_default_namespace(text):
    text = re.sub(r"<comp:listOfSubmodels", rf'\g<0> xmlns="{COMP}"', text)
    return re.sub(r"comp:(listOfSubmodels|submodel)", r"\1", text)


RESPELLINGS = {
    "others": lambda text: renamed(text, comp="c", distrib="é"),
    "swapped": lambda text: renamed(text, comp="distrib", distrib="comp"),
    "two": lambda text: text.replace("<sbml ", f"<sbml xmlns:c = '{COMP}' ").replace(
        'comp:submodel comp:id="b"', 'c:submodel c:id="b"'
    ),
    "taken": lambda text: renamed(text, comp="c").replace(
        "<sbml ", '<sbml xmlns:comp="urn:a" xmlns:comp_="urn:b" comp:x="1" comp_:x="2" '
    ),
    "local": declared_where_used,
    "default": as_default_namespace,
}


@pytest.mark.parametrize("change", RESPELLINGS)
@pytest.mark.parametrize("changed", ["inner.xml", "middle.xml", "outer.xml"])
def test_the_prefix_of_a_package_makes_no_difference(changed, change):
    texts = {
        "inner.xml": sbml("X -> ; X", species={"X": 7}, events=[event("time > 1", X="poisson(9)")]),
        "middle.xml": with_submodel("inner.xml"),
        "outer.xml": with_submodel("middle.xml"),
    }
    for name, text in texts.items():
        write(name, text)
    usual = simulate("outer.xml", 2, seed=1)
    write(changed, RESPELLINGS[change](texts[changed]))
    assert len(usual.names) == 4 and same_numbers(simulate("outer.xml", 2, seed=1), usual)


def test_respelling_a_prefix_changes_no_text_and_no_line_number():
    name = "a c:b='>' xmlns:c='d'"
    text = source_of(7).replace("<sbml ", f'<sbml xmlns:c\n=\n"{COMP}" c:required="true" ')
    text = text.replace("<model ", f'<!-- <c:a> --><model name="{name}" ')
    assert load(text).name == name
    line = text[: text.index("<model ")].count("\n") + 1
    with pytest.raises(ModelError, match=f"line {line}: .*'what'"):
        load(text.replace("<listOfSpecies", "<what/><listOfSpecies"))


def test_antimony_as_text_or_as_a_file():
    text = "X -> Y; k*X; k = 2; X = 10; Y = 0"
    for source in (text, write("m.txt", f"model m\n{text}\nend")):
        assert simulate(load(source, system_size=1), 50, seed=1)["Y"][0, -1] == 10
    with pytest.raises(ModelError, match="not valid Antimony"):
        load("X -> Y; k*(")
    with pytest.raises(Error, match="import"):
        load(f'import "m.txt"\n{text}')


def test_the_keeper_ends_its_command_and_its_folder_once_its_owner_is_gone(tmp_path):
    """It is what runs BioNetGen, but this needs no Perl."""
    (folder := tmp_path / "scratch").mkdir()
    endless = [
        sys.executable,
        "-c",
        "import os, time; print(os.getpid(), flush=True); time.sleep(300)",
    ]
    command = [sys.executable, "-I", keeper.__file__, folder, *endless]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:
        worker = psutil.Process(int(job.stdout.readline()))
        job.stdin.close()
        assert job.wait(60) == 1
    assert not worker.is_running() and not folder.exists()
