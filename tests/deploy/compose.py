"""docker-compose.yml: as text, and as containers on stand-ins for the base images."""

import json
import os
import re
import shutil
import subprocess
import uuid
from functools import cache

import yaml

from tests.deploy import stand_ins
from tests.deploy.stand_ins import output_of
from tests.needs import ROOT, lacking

USER = 1234  # not the image's own


def services():
    text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", (ROOT / "docker-compose.yml").read_text())
    return yaml.safe_load(text)["services"]


@cache
def compose_program():
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]):
            done = subprocess.run([*command, "version", "--short"], capture_output=True, text=True)
            if done.returncode == 0 and not done.stdout.startswith("1."):
                return command
    return lacking("Docker Compose 2 or later is not installed")


def compose(*arguments, **variables):
    """Run Compose in the checkout, with no settings but `variables`."""
    ours = {name: value for name, value in os.environ.items() if not name.startswith(("COLME_", "COMPOSE_"))}
    return output_of(*compose_program(), *arguments, cwd=ROOT, env=ours | variables, timeout=1800)


class Stack:
    """A Compose project of its own, whose results go to `results`."""

    def __init__(self, results):
        self.results, self._name = results, f"colme-test-{uuid.uuid4().hex[:8]}"

    def __call__(self, *arguments, **variables):
        files = ["-f", "docker-compose.yml", "-f", stand_ins.HERE / "override.yml"]
        ours = {"COLME_RESULTS": str(self.results), "COLME_USER": f"{USER}:{USER}"}
        return compose("--project-name", self._name, *files, *arguments, **ours, **variables)

    @property
    def network(self):
        return f"{self._name}_default"

    def state(self, service):
        container = self("ps", "--all", "--quiet", service)
        return json.loads(output_of("docker", "inspect", "--format={{json .State}}", container))

    def log(self, service):
        return self("logs", "--no-log-prefix", service)

    def remove(self):
        self("--profile", "sample", "--profile", "real", "down", "-v")

    def leftovers(self):
        ours = ["--quiet", f"--filter=label=com.docker.compose.project={self._name}"]
        kinds = [["container", "ls", "--all"], ["volume", "ls"], ["network", "ls"]]
        return [name for kind in kinds for name in output_of("docker", *kind, *ours).split()]


if __name__ == "__main__":  # builds the images ahead of the tests
    stand_ins.build()
    Stack(ROOT / "runs")("build")
