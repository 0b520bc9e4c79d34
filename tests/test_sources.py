"""Archives, BioModels, BNGL and Antimony."""

import http.server
import json
import os
import shutil
import threading
import urllib.parse
import zipfile

import pytest
from helpers import NET, sbml, with_submodel, write

from sbmlssa import Error, ModelError, ModelWarning, UnsupportedError, load, simulate
from sbmlssa.readers import bngl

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


@pytest.fixture
def repository(monkeypatch, tmp_path):
    """Serves model/files/{id} and model/download/{id}?filename=, as BioModels documents them."""
    asked = []
    pages = {
        "BIOMD0000000012": source_of(12),
        "BIOMD0000000013": "<html>Down for maintenance</html>",
    }

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            url = urllib.parse.urlparse(self.path)
            *_, action, identifier = url.path.split("/")
            query = urllib.parse.parse_qs(url.query)
            asked.append(action)
            listed = json.dumps({"main": [{"name": "the model.xml"}], "additional": []})
            wanted = {"files": {"format": ["json"]}, "download": {"filename": ["the model.xml"]}}[
                action
            ]
            if identifier not in pages or query != wanted:
                return self.send_error(404)
            self.send_response(200), self.end_headers()
            self.wfile.write((listed if action == "files" else pages[identifier]).encode())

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


RULES = """begin model
begin parameters
  k 2
end parameters
begin seed species
  A(b) 40
  B(a) 30
end seed species
begin observables
  Molecules Bound A(b!+)
end observables
begin reaction rules
  A(b) + B(a) -> \\
     A(b!1).B(a!1) k
end reaction rules
end model
generate_network({overwrite=>1,max_iter=>5})
simulate({method=>"ode",t_end=>1e9})
"""


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """A BNG2.pl that keeps its input and writes a fixed network."""
    if not shutil.which("perl"):
        pytest.skip("needs perl")
    write("bng/fixed.net", NET)
    script = (
        f'use File::Copy; copy($ARGV[0], "{tmp_path}/given"); copy("{tmp_path}/bng/fixed.net", '
        '"model.net");'
    )
    monkeypatch.setenv("BNGPATH", str(write("bng/BNG2.pl", script).parent))
    monkeypatch.setenv("SBMLSSA_CACHE", str(tmp_path / "cache"))
    return tmp_path / "given"


def test_bionetgen_gets_the_rules_but_not_the_actions(stand_in):
    with pytest.warns(ModelWarning, match="setParameter"):
        assert load(write("m.bngl", RULES + 'setParameter("k", 1)')).groups == ("Total", "Free")
    given = stand_in.read_text()
    assert "A(b!1).B(a!1) k" in given and "max_iter=>5" in given
    assert "simulate" not in given and "setParameter" not in given


def test_perl_in_a_rule_never_reaches_bionetgen(stand_in):
    with pytest.raises(ModelError, match=r"line 3.*Perl"):
        load(write("m.bngl", RULES.replace("k 2", "k `true`")))
    assert not stand_in.exists()


def test_bngl_through_the_real_bionetgen():
    try:
        bngl._program()
    except UnsupportedError as error:
        assert "pip install bionetgen" in str(error)
        pytest.skip("BioNetGen is not installed")
    assert simulate(write("m.bngl", RULES), 100, seed=1)["Bound"][0, -1] == 30


def test_antimony_as_text_or_as_a_file():
    text = "X -> Y; k*X; k = 2; X = 10; Y = 0"
    for source in (text, write("m.txt", f"model m\n{text}\nend")):
        assert simulate(load(source, system_size=1), 50, seed=1)["Y"][0, -1] == 10
    with pytest.raises(ModelError, match="not valid Antimony"):
        load("X -> Y; k*(")
    with pytest.raises(Error, match="import"):
        load(f'import "m.txt"\n{text}')
