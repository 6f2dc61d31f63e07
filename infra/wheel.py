"""`manage.py wheel`: installs Sunwarden away from the clone, and uses it as a newcomer would."""

import base64
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import venv
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click
import httpx
import psutil

from infra.bootstrap import ROOT
from infra.released_dump import loggers
from sunwarden.embedded.home import LOOPBACK, free_port

SOURCE_ROOTS = ("kernels", "platform", "frontend_api")
PATIENCE_SECONDS = 900
# Nothing of the caller's may reach the installed command: not its servers, and not its imports.
KEPT_VARIABLES = ("PATH", "HOME", "LANG", "TMPDIR", "XDG_CACHE_HOME", "SUNWARDEN_DATABASE_SERVER")
PLANT_A = "sunwarden/demo/plant_a/plant.toml"
REPORT = """query($id: ID!) { node(id: $id) { ... on Plant {
    monthlyReport(month: "2015-01-01", format: PDF) { base64 }
    report(day: "2015-01-01", format: XLSX, language: PT, edition: CLIENT) { name } } } }"""


@click.command()
@click.option("--git", is_flag=True, help="Install the last commit from the clone's git URL.")
@click.option("--latest", is_flag=True, help="Take the newest libraries, not constraints.txt's.")
def main(git: bool, latest: bool) -> None:
    """Build an sdist and from it a wheel, install that in a new environment, and try it."""
    with tempfile.TemporaryDirectory(prefix="sunwarden-wheel-") as name:
        folder = Path(name).resolve()
        installed = Installed(folder, f"git+{ROOT.as_uri()}" if git else build(folder), latest)
        check_files(installed)
        check_commands_without_a_database(installed)
        with serving(installed) as (address, printed), httpx.Client(trust_env=False) as http:
            http.base_url, http.timeout = httpx.URL(address), httpx.Timeout(PATIENCE_SECONDS)
            check_console(http, printed)
            check_api(http, printed)
        check_analyze(installed)
    click.echo("The installed Sunwarden works.")


def require(holds: object, claim: str) -> None:
    if not holds:
        raise click.ClickException(f"It is not so that {claim}.")
    click.echo(f"ok: {claim}", err=True)


def call(*command: object, **options: Any) -> str:
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, text=True, **options)
    if done.returncode:
        tail = "\n".join((done.stdout + done.stderr).splitlines()[-40:])
        raise click.ClickException(f"`{' '.join(words)}` failed:\n{tail}")
    return str(done.stdout)


def source_files() -> list[Path]:
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    return [Path(name) for name in listed.split("\0") if (ROOT / name).is_file()]


def build(folder: Path) -> str:
    """From a copy, since what earlier builds left in the clone could hide a missing file."""
    click.echo("Building the sdist and the wheel…", err=True)
    for path in source_files():
        (copy := folder / "source" / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, copy)
    call(sys.executable, "-m", "build", "--outdir", folder / "dist", folder / "source", cwd=folder)
    shutil.rmtree(folder / "source")
    [wheel] = (folder / "dist").glob("*.whl")
    return str(wheel)


class Installed:
    def __init__(self, folder: Path, requirement: str, latest: bool) -> None:
        click.echo(f"Installing {requirement}…", err=True)
        venv.create(environment := folder / "environment", symlinks=True, with_pip=True)
        pins = [] if latest else ["--constraint", ROOT / "constraints.txt"]
        call(environment / "bin" / "pip", "install", "--no-compile", *pins, requirement, cwd=folder)
        [self.packages] = environment.glob("lib/*/site-packages")
        self.folder, self.command = folder, environment / "bin" / "sunwarden"
        self.variables = {name: os.environ[name] for name in KEPT_VARIABLES if name in os.environ}
        self.variables["SUNWARDEN_HOME"] = str(folder / "home")

    def result_of(self, *arguments: object) -> Any:
        options = {"cwd": self.folder, "env": self.variables, "timeout": PATIENCE_SECONDS}
        return json.loads(call(self.command, *arguments, "--json", **options))

    def processes(self) -> list[psutil.Process]:
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if Path(process.cwd()).is_relative_to(self.folder):
                    found.append(process)
        return found


@contextmanager
def serving(installed: Installed) -> Iterator[tuple[str, dict[str, str]]]:
    """Yields the address, and the sign-in and the token by the first word of their lines."""
    command = [str(installed.command), "up", "--demo", f"--port={(port := free_port())}"]
    with subprocess.Popen(
        command, cwd=installed.folder, env=installed.variables, stdout=subprocess.PIPE, text=True
    ) as up:
        assert up.stdout
        (watchdog := threading.Timer(PATIENCE_SECONDS, up.terminate)).start()
        try:
            lines = [up.stdout.readline().split() for _ in range(4)]
            printed = {words[0].rstrip(":"): words[-1] for words in lines if words}
            require({"Email", "Password", "Token"} <= set(printed), "`up --demo` prints a sign-in")
            yield f"http://{LOOPBACK}:{port}", printed
        finally:
            watchdog.cancel()
            up.terminate()
    require(up.returncode == 0 and not installed.processes(), "`up` stops, and leaves no process")


def check_files(installed: Installed) -> None:
    packaged = [
        Path(*path.parts[1:])
        for path in source_files()
        if path.parts[0] in SOURCE_ROOTS and path.parts[2:] and path.suffix != ".pyx"
    ]
    missing = [str(path) for path in packaged if not (installed.packages / path).exists()]
    require(not missing, f"the packages have {', '.join(missing) or 'all their files'}")


def check_commands_without_a_database(installed: Installed) -> None:
    (trace := installed.folder / "trace.csv").write_text(loggers.curve())
    module = "--module=REC_Solar_REC275PE_Z_Link_M"
    [curve] = installed.result_of("curve", trace, module, "--plot=curve.png")["curves"]
    is_drawn = (installed.folder / "curve.png").exists()
    require(9 < curve["isc"] < 9.5 and is_drawn, "`curve` diagnoses and draws a trace")
    study = installed.result_of("economics", ROOT / "tests" / "reference" / "lisbon-100kw.toml")
    require(study["modes"], "`economics` has its failure modes")


def check_console(http: httpx.Client, printed: dict[str, str]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (is_ready := http.get("/readyz").is_success) and time.monotonic() < deadline:
        time.sleep(1)
    require(is_ready, "/readyz answers")
    form = dict(re.findall(r'name="(csrf\w+)" value="(\w+)"', http.get("/sign-in").text))
    form |= {"username": printed["Email"], "password": printed["Password"]}
    page = http.post("/sign-in", data=form, follow_redirects=True).text
    require("Hillside" in page, "the sign-in leads to the portfolio")
    files = set(re.findall(r'"(/[^"]+\.(?:css|js|svg))"', page))
    is_served = files and all(http.get(file).status_code == 200 for file in files)
    require(is_served, f"its files are served: {', '.join(sorted(files))}")


def check_api(http: httpx.Client, printed: dict[str, str]) -> None:
    def ask(query: str, **variables: str) -> Any:
        token = {"Authorization": f"Bearer {printed['Token']}"}
        answer = http.post("/graphql", json={"query": query, "variables": variables}, headers=token)
        if "errors" in answer.json():
            raise click.ClickException(f"GraphQL answered {answer.text}")
        return answer.json()["data"]

    http.cookies.clear()
    found = ask("{ alarms { totalCount } plants { nodes { id name } } }")
    require(found["alarms"]["totalCount"], "the token reads alarms through GraphQL")
    [plant] = (each for each in found["plants"]["nodes"] if each["name"].startswith("Plant A"))
    reports = ask(REPORT, id=plant["id"])["node"]
    require("-cliente." in reports["report"]["name"], "reports have their translations")
    report = base64.b64decode(reports["monthlyReport"]["base64"])
    require(b"/FontFile2" in report, "a monthly report has its fonts")


def check_analyze(installed: Installed) -> None:
    alarms = installed.result_of("analyze", installed.packages / PLANT_A)["alarms"]
    found = {(alarm["equipment"], alarm["kind"]) for alarm in alarms}
    require(("INV10", "outage") in found, "`analyze` finds Plant A's outage")


if __name__ == "__main__":
    main(prog_name="manage.py wheel")
