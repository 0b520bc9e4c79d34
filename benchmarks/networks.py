"""The public files that --networks adds. None of them ships with sbmlssa."""

import sbmlssa

_CATALYST = "Benchmarks/Data in github.com/SciML/Catalyst_PLOS_COMPBIO_2023"
_BNGSIM = "benchmarks/models/net/%s in github.com/lanl/bngsim"
_BIOMODELS = "www.biomodels.org"
_NUMBERS = (12, 19, 188, 213, 286, 474, 488, 612, 760, 800, 820, 886, 1014, 1042)
SOURCES = {  # of the files that a part asks for by name
    **dict.fromkeys(("BCR", "egfr_net", "fceri_gamma2", "multisite2"), _CATALYST),
    **dict.fromkeys(("erk_activation", "tcr_signaling"), _BNGSIM % "curated"),
    "fceri_ji": _BNGSIM % "ode",
    **{f"BIOMD{number:010}": _BIOMODELS for number in _NUMBERS},
}
_SBML_ENDINGS = (".xml", ".xml.gz", "_url.xml")


class Networks:
    def __init__(self, folders, report):
        found = (path.resolve() for folder in folders for path in sorted(folder.rglob("*")))
        self._files = [path for path in dict.fromkeys(found) if path.is_file()]
        self._report = report

    def net_files(self):
        return [path for path in self._files if path.suffix == ".net"]

    def find(self, name):
        """The first file for a name in `SOURCES`. If there is none, say where to get it."""
        endings = _SBML_ENDINGS if SOURCES[name] == _BIOMODELS else (".net",)
        names = [name + ending for ending in endings]
        for path in self._files:
            if path.name in names:
                return path
        self._report.remark(
            f"Left out: {names[0]}. Get it from {SOURCES[name]}, and pass its folder as --networks."
        )
        return None

    def load(self, name, **options):
        """The model, or None if its file is missing."""
        path = self.find(name)
        return sbmlssa.load(path, **options) if path else None
