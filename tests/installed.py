"""What a user does first, with whichever kernelpipe this Python has. `make test-conda` runs it."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(program, *arguments):
    command = [Path(sys.executable).with_name(program), *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    print(f"{program} {shlex.join(arguments)[:80]}: {done.returncode}")
    assert not done.returncode and "goes on without" not in done.stderr, done.stderr
    return done.stdout


def solved(*arguments):
    return [json.loads(line) for line in run("pipe", "solve", *arguments, "--json").splitlines()]


def main():
    Path("datasets").symlink_to(ROOT / "datasets")
    readme = (ROOT / "README.md").read_text()
    for language, text in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", readme):
        if language == "python":
            run("python", "-I", "-c", text)
        else:
            for line in text.splitlines():
                run(*shlex.split(line, comments=True))

    (expected,) = solved("datasets/tiny.hgr")
    run("pipe", "export", "tiny", "--output", "program.mps")
    (as_mps,) = solved("program.mps")
    assert (as_mps["status"], as_mps["objective"]) == ("optimal", -expected["objective"])

    (by_cpsat,) = solved("datasets/mixed.hgr", "--solver", "cpsat")
    query = f"SELECT turns FROM methods WHERE run_id = '{by_cpsat['run_id']}' AND method = 'cpsat'"
    assert by_cpsat["status"] == "optimal"
    assert json.loads(run("pipe", "sql", query, "--format", "json"))[0]["turns"]

    batch = solved("datasets/*.hgr", "--jobs", "2", "--solver", "cpsat", "--seed", "1")
    assert [row["status"] for row in batch] == ["optimal"] * 3
    print(f"all is well on Python {sys.version}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["PIPE_LAKE"] = "lake"
        main()
