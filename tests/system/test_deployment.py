"""The Compose file's commands as local processes, and the package once it is installed."""

import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from dataclasses import fields
from pathlib import Path

import psutil
import pytest
import yaml

from pricing.settings import Settings
from tests.support.servers import eventually, free_port

ROOT = Path(__file__).parents[2]
COMPOSE = ROOT / "docker-compose.yml"
START_METHOD = "import billiard; billiard.set_start_method({!r})"


def test_the_compose_file_is_valid_and_publishes_only_the_web_service():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, COMPOSE], check=True)
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["web"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == [
        "migrate"
    ]
    assert "\nUSER pricing\n" in (ROOT / "Dockerfile").read_text()


def test_compose_passes_every_setting_to_every_service():
    wanted = {f"PRICING_{field.name.upper()}" for field in fields(Settings)} - {"PRICING_TOKEN"}
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    for name in ("migrate", "worker", "scheduler", "web"):
        assert wanted | {"FORWARDED_ALLOW_IPS"} <= services[name]["environment"].keys()


def test_the_compose_commands_come_up_healthy_and_price(commands, postgresql, redis, spec_file):
    text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", COMPOSE.read_text())
    text = text.replace("0.0.0.0", "127.0.0.1").replace("8000", str(free_port()))
    services = yaml.safe_load(text)["services"]
    local = {"PRICING_DATABASE_URL": postgresql.new_database(), "PRICING_BROKER_URL": redis.url}
    assert local.keys() < services["worker"]["environment"].keys()
    commands.environment |= {k: v or "" for k, v in services["worker"]["environment"].items()}
    commands.environment |= local | {"no_proxy": "127.0.0.1"}
    commands(*services["migrate"]["command"][1:])
    lasting = [services[name] for name in ("worker", "scheduler", "web")]
    for service in lasting:
        commands.start(*service["command"][1:])
    for service in lasting:
        _, program, *arguments = service["healthcheck"]["test"]
        line = [Path(sys.executable).with_name(program), *arguments]
        eventually(
            lambda line=line: subprocess.run(line, env=commands.environment).returncode == 0, line
        )
    assert commands.json("run", spec_file)["status"] == "succeeded"


def packaged(source, folder):
    """The arguments with which pip installs a copy of the project in this form."""
    project = folder / "project"
    for name in ("pricing", "migrations", "workers"):
        shutil.copytree(ROOT / name, project / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, project)
    if source == "git":
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "All"]):
            subprocess.run([*git, *step], cwd=project, check=True)
        return [f"git+{project.as_uri()}"]
    build = [sys.executable, "-m", "hatchling", "build", "--target", source]
    subprocess.run(build, cwd=project, check=True)
    return list((project / "dist").iterdir())


@pytest.mark.parametrize(("source", "start_method"), [("wheel", "spawn"), ("git", "fork")])
def test_an_installed_package_prices_on_its_own_worker(
    cluster, postgresql, spec_file, tmp_path, tmp_path_factory, source, start_method
):
    home = tmp_path_factory.mktemp("installed")
    venv.create(home / "venv", symlinks=True)
    [site] = (home / "venv").glob("lib/*/site-packages")
    # The dependencies are borrowed, without the .pth file that leads to this clone.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    cluster.python = home / "venv" / "bin" / "python"
    cluster.environment.pop("PYTHONPATH", None)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    install = [cluster.python, "-m", "pip", "-q", "install", *offline, *packaged(source, home)]
    subprocess.run(install, env=cluster.environment, cwd=home, check=True)
    cluster.set(database_url=postgresql.new_database(), lease_seconds=30)
    shown = cluster("--version", patch="import pricing; print(pricing.__file__)").stdout
    package = Path(shown.splitlines()[0]).parent
    assert package.parent == site
    assert (package / "web" / "templates" / "style.css").exists()
    for name in ("workers.py", "migrations/__init__.py", "migrations/env.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("raise SystemExit('the file of a user')")
    assert cluster.json("db", "upgrade")["before"] is None
    scheduler = cluster.start("scheduler")
    worker = cluster.start("worker", "--concurrency", 2, patch=START_METHOD.format(start_method))
    eventually(lambda: "scheduler started" in scheduler.log.read_text(), "the scheduler")
    if source == "wheel":
        run = cluster.json("demo")
        assert (run["status"], run["simulated"]) == ("succeeded", True)
        assert "demo-simulated@1" in (tmp_path / run["files"]["report"]).read_text()
    else:
        assert cluster.json("run", spec_file)["status"] == "succeeded"
    assert "a trial job was done" in cluster("doctor").stdout
    commands = [" ".join(child.cmdline()) for child in psutil.Process(worker.pid).children()]
    assert any("billiard.spawn" in line for line in commands) == (start_method == "spawn")
    worker.terminate()
    assert worker.wait(60) == 0
    assert "(comparison) succeeded" in worker.log.read_text()
