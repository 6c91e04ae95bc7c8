"""Checks that the library's imports point down its layout, and that no files import one another in a circle.

A file depends on the file that defines each item that it names by a path, whatever re-exports the path goes through.
Declaring a module and re-exporting from it are not dependence. But a file may not take an item from the re-exports of
a module that encloses it, as in `super::Item`: that module re-exports the file too, which closes a circle.
"""

import re
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

Name = tuple[str, ...]

# From the top down. A folder may import those on later lines, and those on its own line in one direction.
LAYERS = [
    "formats",
    "analysis",
    "auto",
    "sqp interior least_squares minimax tolmin",
    "qp",
    "parts",
    "argmin checkpoint",
    "run",
    "optimality",
    "solution",
    "problem",
    "ad",
    "linalg",
]
DEPTH = {folder: depth for depth, line in enumerate(LAYERS) for folder in line.split()}

NOT_CODE = re.compile(r"""//[^\n]*|r(\#*)".*?"\1|'(?:\\.|[^\\'])'|"(?:\\.|[^\\"])*\"""", re.DOTALL)
USE = re.compile(r"(\bpub(?:\([^)]*\))?\s+)?\buse\s+([\w:{][^;]*);")
# A path from `$crate` belongs to whichever file uses the macro.
PATH = re.compile(r"(?<![\w:$])\w+(?:::\w+)+")
INLINE_MODULE = re.compile(r"\bmod\s+(\w+)\s*\{")
DEFINITION = re.compile(r"\b(?:fn|struct|enum|trait|type|const|static|macro_rules!)\s+(\w+)")


@dataclass
class Module:
    """A file, or a module written inside one."""

    file: Path
    code: str
    imports: dict[str, Name] = field(default_factory=dict)
    globs: list[Name] = field(default_factory=list)
    # The paths that its own code relies on.
    needs: list[Name] = field(default_factory=list)


def leaves(tree: str) -> Iterator[tuple[str, Name]]:
    """The name that each leaf of a `use` tree brings in, and its path."""
    stack: list[Name] = [()]
    path: Name = ()
    alias = ""
    tokens = iter([*re.findall(r"\w+|[{},*]", tree), ","])
    for token in tokens:
        if token == "as":
            alias = next(tokens)
        elif token == "{":
            stack.append(stack[-1] + path)
            path = ()
        elif token in ",}":
            if path:
                whole = stack[-1] if path == ("self",) else stack[-1] + path
                yield alias or whole[-1], whole
            path, alias = (), ""
            if token == "}":
                stack.pop()
        else:
            path += (token,)


def read(name: Name, file: Path, code: str, modules: dict[Name, Module]) -> None:
    """Adds a module, and those written inside it."""
    while opening := INLINE_MODULE.search(code):
        end, depth = opening.end(), 1
        while depth:
            depth += {"{": 1, "}": -1}.get(code[end], 0)
            end += 1
        if opening[1] != "tests":
            read((*name, opening[1]), file, code[opening.end() : end - 1], modules)
        code = code[: opening.start()] + code[end:]
    body = USE.sub("", code)
    module = modules[name] = Module(file, body)
    module.needs += [tuple(path.split("::")) for path in PATH.findall(body)]
    for is_public, tree in USE.findall(code):
        for alias, path in leaves(tree):
            if alias == "*":
                module.globs.append(path[:-1])
            elif path != (alias,):
                module.imports[alias] = path
            if not is_public or re.search(rf"(?<!::)\b{re.escape(alias)}\b", body):
                module.needs.append(path)


def route(modules: dict[Name, Module], here: Name, path: Name) -> list[Name]:
    """The modules that `path` leads through from `here`, ending with the definition's. Empty for another crate's."""
    for position, word in enumerate(path):
        module = modules[here]
        if word == "crate":
            here = ()
        elif word == "super":
            here = here[:-1]
        elif (*here, word) in modules and (here or position > 0):
            here = (*here, word)
        elif word == "self":
            continue
        elif word in module.imports and module.imports[word][0] != word:
            onward = route(modules, here, module.imports[word] + path[position + 1 :])
            return [here, *onward] if position > 0 and onward else onward
        elif position == 0:
            return []
        else:
            for glob in module.globs if word not in DEFINITION.findall(module.code) else []:
                onward = route(modules, here, (*glob, word))
                if onward and word in DEFINITION.findall(modules[onward[-1]].code):
                    return [here, *onward]
            break
    return [here]


def load(source: Path) -> dict[Name, Module]:
    modules: dict[Name, Module] = {}
    for file in sorted(source.rglob("*.rs")):
        parts = file.relative_to(source).with_suffix("").parts
        if parts[0] != "bin" and "tests" not in parts:
            name = parts[:-1] if parts[-1] in ("mod", "lib") else parts
            read(name, file, NOT_CODE.sub(" ", file.read_text()), modules)
    return modules


def circles(graph: dict[str, set[str]]) -> Iterator[str]:
    """The shortest circle through each node that lies on one."""
    for first in graph:
        ways, seen = deque([[first]]), {first}
        while ways and first not in graph.get(ways[0][-1], ()):
            way = ways.popleft()
            ways.extend([*way, node] for node in sorted(graph.get(way[-1], set()) - seen))
            seen |= graph.get(way[-1], set())
        if ways:
            least = ways[0].index(min(ways[0]))
            yield "circle: " + " -> ".join(ways[0][least:] + ways[0][: least + 1])


def faults(modules: dict[Name, Module]) -> Iterator[str]:
    """Each import that points up or comes through an enclosing re-export, and each circle."""
    files: dict[str, set[str]] = {}
    folders: dict[str, set[str]] = {}
    for name, module in modules.items():
        if not name or name[0] in ("prelude", "manual"):
            continue
        if name[0] not in DEPTH:
            yield f"{module.file}: `{name[0]}` has no place in the layout; add it to LAYERS"
            continue
        for path in module.needs:
            way = [step for step in route(modules, name, path) if modules[step].file != module.file]
            if not way or not way[-1]:
                continue
            folder, file, written = way[-1][0], modules[way[-1]].file, "::".join(path)
            if DEPTH.get(folder, 0) < DEPTH[name[0]]:
                yield f"{module.file}: `{written}` points up the layout"
            elif folder != name[0]:
                folders.setdefault(f"{name[0]}/", set()).add(f"{folder}/")
            if any(name[: len(step)] == step for step in way[:-1]):
                yield f"{module.file}: `{written}` comes through an enclosing module; import it from {file}"
            files.setdefault(str(module.file), set()).add(str(file))
    yield from circles(folders)
    yield from circles(files)


if __name__ == "__main__":
    found = sorted(set(faults(load(Path("src")))))
    print(*found, f"{len(found)} faults in the imports", sep="\n")
    sys.exit(bool(found))
