"""Put the page together: its text, its data and its scripts."""

import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from string import Template

from plotly.offline import get_plotlyjs

import absplace
from absplace.planning.plan import Plan
from absplace.planning.report import listings, statements
from absplace.planning.report.data import page_data
from absplace.planning.report.markup import bullets, definitions, text

_SCRIPTS = ("common", "layers", "picking", "scene", "maps", "profile", "users", "main")


def report_html(plan: Plan) -> str:
    """The whole page, the same to the byte for the same plan."""
    library = get_plotlyjs()
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    data = json.dumps(page_data(plan), separators=(",", ":"), allow_nan=False)
    warnings = [remark.text for remark in plan.remarks if remark.warning]
    notes = [remark.text for remark in plan.remarks if not remark.warning]
    return Template(_asset("page.html")).substitute(
        policy=_policy(library, script),
        style=_asset("page.css"),
        version=text(absplace.__version__),
        verdict=text(plan.verdict),
        figures=definitions(statements.key_figures(plan)),
        proof=bullets("What is proved", statements.proof(plan), "proof"),
        warnings=bullets("Warnings", warnings, "warnings"),
        notes=bullets("Notes from planning", notes, "notes"),
        assumptions=definitions(statements.assumptions(plan)),
        users="Users" if plan.area is None else "Demand points",
        tables=listings.tables(plan),
        settings=definitions(listings.settings(plan)),
        data=data.replace("<", r"\u003c"),  # or a name could end the script element
        library=library,
        script=script,
    )


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text("utf-8")


def _policy(*scripts: str) -> str:
    """A Content-Security-Policy under which nothing loads, and only these scripts run."""
    digests = (b64encode(sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
