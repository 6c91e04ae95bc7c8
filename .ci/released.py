"""Checks that the first release's examples and doc examples still compile, unchanged, against the present library.

The arguments are a cargo command that checks the library and its tests' dependencies, with all features:

    python .ci/released.py cargo check --all-features --examples

All the programs are taken from the release's commit and become modules of one crate, which is type-checked against
what that command has built. So if the command has been run before, this takes a few seconds.
"""

import json
import re
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

RELEASE = "630c595"

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def as_program(block: str) -> str:
    """A doc example with its hidden lines shown, in a `main` if it has none, as rustdoc would compile it."""
    code = re.sub(r"^(\s*)#( |$)", r"\1", block, flags=re.MULTILINE)
    if "fn main" in code:
        return code
    returns = "-> Result<(), impl std::fmt::Debug> " if code.rstrip().endswith("(())") else ""
    return f"fn main() {returns}{{\n{code}}}"


def programs() -> Iterator[tuple[str, str]]:
    """The file and the code of each of the release's programs."""
    for file in output("git", "ls-tree", "-r", "--name-only", RELEASE, "README.md", "docs", "examples", "src").split():
        text = output("git", "show", f"{RELEASE}:{file}")
        if file.startswith("examples/"):
            yield file, text
            continue
        if file.endswith(".rs"):
            text = "\n".join(re.findall(r"^ *//[/!] ?(.*)$", text, flags=re.MULTILINE))
        for language, block in FENCE.findall(text):
            if language in ("", "rust"):
                yield file, as_program(block)


def libraries(cargo: list[str]) -> Iterator[str]:
    """The arguments that give rustc the library, its dependencies and its features."""
    manifest = tomllib.loads(Path("Cargo.toml").read_text())
    wanted = {name.replace("-", "_") for name in ["karush", *manifest["dependencies"], *manifest["dev-dependencies"]]}
    for line in output(*cargo[:2], "--message-format=json", *cargo[2:]).splitlines():
        message = json.loads(line)
        name = message.get("target", {}).get("name")
        # What is built for a macro or a build script has more files than its metadata.
        files = message.get("filenames", [])
        if (
            name in wanted
            and message["target"]["kind"] != ["bin"]
            and len(files) == 1
            and not message["profile"]["test"]
        ):
            yield from ("--extern", f"{name}={files[0]}", "-L", f"dependency={Path(files[0]).parent}")
    for feature in manifest["features"]:
        yield from ("--cfg", f'feature="{feature}"')


def main() -> int:
    if subprocess.run(["git", "cat-file", "-e", RELEASE], check=False, stderr=subprocess.DEVNULL).returncode:
        print(f"SKIPPED: this copy has no history back to the release, {RELEASE}; `git fetch --unshallow` brings it")
        return 0
    modules = [
        f"mod {re.sub('[^a-z0-9]', '_', file.lower())}_{k} {{\n{code}\n}}\n"
        for k, (file, code) in enumerate(programs())
    ]
    with tempfile.TemporaryDirectory() as folder:
        crate = Path(folder, "released.rs")
        crate.write_text("".join(modules))
        options = ["--edition=2024", "--crate-type=lib", "--emit=metadata", "--cap-lints=allow", "--out-dir", folder]
        failure = subprocess.run(["rustc", *options, *libraries(sys.argv[1:]), crate], check=False).returncode
    print(f"{len(modules)} programs of the release {'do not all' if failure else 'still'} compile")
    return failure


if __name__ == "__main__":
    sys.exit(main())
