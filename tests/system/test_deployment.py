"""The Compose file's commands as local processes, and the package once it is installed."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.servers import eventually, free_port

ROOT = Path(__file__).parents[2]
COMPOSE = ROOT / "docker-compose.yml"


def test_the_compose_file_is_valid_and_publishes_only_the_web_service():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, COMPOSE], check=True)
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["web"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == [
        "migrate"
    ]
    assert "\nUSER pricing\n" in (ROOT / "Dockerfile").read_text()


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


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_the_demo_on_its_own_worker(
    cluster, postgresql, tmp_path, source
):
    project, site = tmp_path / "project", tmp_path / "site"
    for name in ("pricing", "migrations", "workers"):
        shutil.copytree(ROOT / name, project / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, project)
    pip, offline = (
        [sys.executable, "-m", "pip", "-q"],
        ["--no-deps", "--no-index", "--no-build-isolation"],
    )
    if source == "wheel":
        subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, project], check=True)
        [package] = tmp_path.glob("expectile_pricing-*.whl")
    else:
        git = [
            "git",
            "-C",
            project,
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
        ]
        for step in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "All"]):
            subprocess.run([*git, *step], check=True)
        package = f"git+{project.as_uri()}"
    subprocess.run([*pip, "install", *offline, "--target", site, package], check=True)
    cluster.environment["PYTHONPATH"] = str(site)
    cluster.set(database_url=postgresql.new_database(), lease_seconds=30)
    assert str(site) in cluster("--version", patch="import pricing; print(pricing.__file__)").stdout
    assert (site / "pricing" / "web" / "templates" / "style.css").exists()
    for name in ("workers", "migrations"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the file of a user')")
    assert cluster.json("db", "upgrade")["before"] is None
    scheduler = cluster.start("scheduler")
    eventually(lambda: "scheduler started" in scheduler.log.read_text(), "the scheduler")
    cluster.start("worker", "--concurrency", 2)
    run = cluster.json("demo")
    assert (run["status"], run["simulated"]) == ("succeeded", True)
    assert "demo-simulated@1" in (tmp_path / run["files"]["report"]).read_text()
